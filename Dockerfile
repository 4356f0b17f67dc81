# One image for every Airflow service of docker-compose.yml.
FROM python:3.11-slim

ENV AIRFLOW_HOME=/var/lib/airflow \
    INDEXMILL_HOME=/var/lib/indexmill \
    PYTHONUNBUFFERED=1
WORKDIR /opt/indexmill

COPY requirements.txt ./
RUN pip install --no-cache-dir uv \
    && uv pip install --system --no-cache --compile-bytecode -r requirements.txt

COPY pyproject.toml README.md LICENSE ./
COPY include include
RUN uv pip install --system --no-cache --compile-bytecode --no-deps .
COPY dags dags
COPY plugins plugins

# A new volume takes the owner of the folder that it covers.
RUN useradd --create-home --uid 50000 indexmill \
    && install -d -o indexmill "$AIRFLOW_HOME" "$INDEXMILL_HOME"
USER indexmill
