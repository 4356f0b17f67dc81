# One image for every Airflow service of docker-compose.yml.
FROM python:3.11-slim AS build
WORKDIR /src

RUN pip install --no-cache-dir uv && uv venv /opt/venv
COPY requirements.txt pyproject.toml README.md LICENSE ./
COPY include include
# As constraints, the pins choose versions and install no development tool.
RUN uv pip install --python /opt/venv --no-cache --compile-bytecode --constraints requirements.txt ".[cluster]"

FROM python:3.11-slim
ENV AIRFLOW_HOME=/var/lib/airflow \
    INDEXMILL_HOME=/var/lib/indexmill \
    PATH=/opt/venv/bin:$PATH \
    PYTHONUNBUFFERED=1
WORKDIR /opt/indexmill

COPY --from=build /opt/venv /opt/venv
COPY dags dags
COPY plugins plugins

# A new volume takes the owner of the folder that it covers.
RUN useradd --create-home --uid 50000 indexmill \
    && install -d -o indexmill "$AIRFLOW_HOME" "$INDEXMILL_HOME"
USER indexmill
