# Airflow with Celery workers, on Postgres and Redis. docs/deployment.md is the manual.
#
#   make .env && docker compose up --build --wait
#
# `make cluster` starts the same services as plain processes.
name: indexmill

x-airflow: &airflow
  build: .
  restart: unless-stopped
  init: true
  volumes:
    - airflow:/var/lib/airflow # task logs, which the API server reads in place
    - store:/var/lib/indexmill
    - ./dags:/opt/indexmill/dags:ro
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_healthy }
    api-server: { condition: service_healthy }
  env_file: .env # all of it, so the sources' settings and Airflow's connections too
  environment:
    INDEXMILL_HOME: /var/lib/indexmill
    INDEXMILL_INDICES: ${INDEXMILL_INDICES:-pakistan-35-20}
    INDEXMILL_DB_URL: postgresql+psycopg://indexmill:${POSTGRES_PASSWORD:?type make .env}@postgres/ledger
    INDEXMILL_STORE_URL: ${INDEXMILL_STORE_URL:-}
    # These are passed on from the shell as well, so that no credential need be in a file.
    AWS_ACCESS_KEY_ID:
    AWS_SECRET_ACCESS_KEY:
    INDEXMILL_ECB_ENABLED:
    INDEXMILL_FRANKFURTER_ENABLED:
    INDEXMILL_LSEG_CLIENT_ID:
    INDEXMILL_LSEG_CLIENT_SECRET:
    INDEXMILL_PSX_ENABLED:
    INDEXMILL_SBP_ENABLED:
    ADMIN_PASSWORD: ${ADMIN_PASSWORD:?type make .env}
    OP_PASSWORD: ${OP_PASSWORD:-}
    VIEWER_PASSWORD: ${VIEWER_PASSWORD:?type make .env}
    AIRFLOW__API__BASE_URL: http://127.0.0.1:${AIRFLOW_PORT:-8080}
    AIRFLOW__API__SECRET_KEY: ${API_SECRET:?type make .env}
    AIRFLOW__API_AUTH__JWT_SECRET: ${JWT_SECRET:?type make .env}
    AIRFLOW__CELERY__BROKER_URL: redis://:${REDIS_PASSWORD:?type make .env}@redis/0
    AIRFLOW__CELERY__RESULT_BACKEND: db+postgresql+psycopg2://indexmill:${POSTGRES_PASSWORD}@postgres/airflow
    AIRFLOW__CELERY__WORKER_CONCURRENCY: "2"
    AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT: "120"
    AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION: "False"
    AIRFLOW__CORE__DAGS_FOLDER: /opt/indexmill/dags
    AIRFLOW__CORE__EXECUTION_API_SERVER_URL: http://api-server:8080/execution/
    AIRFLOW__CORE__EXECUTOR: CeleryExecutor
    AIRFLOW__CORE__FERNET_KEY: ${FERNET_KEY:?type make .env}
    AIRFLOW__CORE__LOAD_EXAMPLES: "False"
    AIRFLOW__CORE__PARALLELISM: "4" # the slots of all workers together
    AIRFLOW__CORE__PLUGINS_FOLDER: /opt/indexmill/plugins
    AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE: /var/lib/airflow/passwords.json
    AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS: admin:admin,op:op,viewer:viewer
    AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: postgresql+psycopg2://indexmill:${POSTGRES_PASSWORD}@postgres/airflow
    AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT: "90"
    AIRFLOW__SCHEDULER__TASK_QUEUED_TIMEOUT: "180"

x-health: &health
  interval: 30s
  timeout: 30s
  retries: 5
  start_period: 2m

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: indexmill
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
      POSTGRES_DB: airflow
    configs:
      - { source: create-ledger, target: /docker-entrypoint-initdb.d/ledger.sql }
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      <<: *health
      # Over TCP, which stays shut while the databases are being created.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, indexmill, --dbname, ledger]

  redis:
    image: redis:7.2
    restart: unless-stopped
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD}
    healthcheck:
      <<: *health
      test: [CMD-SHELL, redis-cli ping | grep PONG]

  migrate:
    <<: *airflow
    restart: "no"
    command:
      - sh
      - -ec
      - |
        airflow db migrate
        umask 077
        op="$${OP_PASSWORD:-$$(od -An -N16 -tx1 /dev/urandom | tr -d ' ')}"
        printf '{"admin": "%s", "op": "%s", "viewer": "%s"}' \
          "$$ADMIN_PASSWORD" "$$op" "$$VIEWER_PASSWORD" \
          > "$$AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE"
    depends_on:
      postgres: { condition: service_healthy }

  api-server:
    <<: *airflow
    command: [airflow, api-server]
    ports:
      - 127.0.0.1:${AIRFLOW_PORT:-8080}:8080
    depends_on:
      migrate: { condition: service_completed_successfully }
    healthcheck:
      <<: *health
      test:
        - CMD
        - python
        - -c
        - import httpx; httpx.get("http://127.0.0.1:8080/api/v2/version").raise_for_status()

  scheduler:
    <<: *airflow
    command: [airflow, scheduler, --skip-serve-logs]
    healthcheck:
      <<: *health
      test: [CMD, airflow, jobs, check, --local, --job-type, SchedulerJob]

  dag-processor:
    <<: *airflow
    command: [airflow, dag-processor]
    healthcheck:
      <<: *health
      test: [CMD, airflow, jobs, check, --local, --job-type, DagProcessorJob]

  triggerer:
    <<: *airflow
    command: [airflow, triggerer, --skip-serve-logs]
    healthcheck:
      <<: *health
      test: [CMD, airflow, jobs, check, --local, --job-type, TriggererJob]

  worker:
    <<: *airflow
    command: [airflow, celery, worker, --skip-serve-logs]
    deploy: { replicas: 2 }
    stop_grace_period: 2m
    healthcheck:
      <<: *health
      test:
        - CMD-SHELL
        - >-
          celery --app airflow.providers.celery.executors.celery_executor.app
          inspect ping --destination "celery@$$(hostname)"

configs:
  create-ledger:
    content: CREATE DATABASE ledger;

volumes:
  airflow:
  postgres:
  store:
