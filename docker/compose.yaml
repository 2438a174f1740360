# The monthly service, with its Prefect server and PostgreSQL. docs/publishing.md says how to start it.
# The profile `dashboard` adds a database to publish to, and Superset: see docs/dashboards.md.
name: orecut

x-orecut: &orecut
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  postgres:
    image: postgres:17.6
    restart: unless-stopped
    environment:
      POSTGRES_DB: prefect
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in docker/.env}
    volumes:
      - postgres:/var/lib/postgresql/data
    networks: [database]
    healthcheck:
      # Over TCP, as the first start answers on its socket before it is ready.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=prefect]
      interval: 5s
      retries: 20

  prefect:
    <<: *orecut
    # Every interface of its own container. The host publishes it on loopback only.
    entrypoint: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    command: []
    environment:
      # In parts, so that the password may hold any character.
      PREFECT_SERVER_DATABASE_DRIVER: postgresql+asyncpg
      PREFECT_SERVER_DATABASE_HOST: postgres
      PREFECT_SERVER_DATABASE_NAME: prefect
      PREFECT_SERVER_DATABASE_USER: prefect
      PREFECT_SERVER_DATABASE_PASSWORD: ${POSTGRES_PASSWORD:?set it in docker/.env}
      PREFECT_SERVER_API_AUTH_STRING: orecut:${PREFECT_PASSWORD:?set it in docker/.env}
      PREFECT_SERVER_UI_API_URL: /api
    ports:
      - 127.0.0.1:4200:4200
    networks: [database, default]
    depends_on:
      postgres:
        condition: service_healthy
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/ready', timeout=5)"]
      interval: 10s
      start_period: 3m

  orecut:
    <<: *orecut
    command:
      - serve
      - /portfolio/${ORECUT_CONFIG:-portfolio.toml}
      - --out=/output
      - --cron=${ORECUT_CRON:-0 2 1 * *}
      - --timezone=${ORECUT_TIMEZONE:?set it in docker/.env, such as Australia/Perth}
    environment:
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_API_AUTH_STRING: orecut:${PREFECT_PASSWORD:?set it in docker/.env}
      PREFECT_RUNNER_SERVER_ENABLE: "true"
      PREFECT_RUNNER_SERVER_HOST: 127.0.0.1
      PGPASSWORD: ${WAREHOUSE_PASSWORD:-}
    env_file:
      # Keys for buckets, and URLs for notifications.
      - path: orecut.env
        required: false
    volumes:
      - ${ORECUT_PORTFOLIO:?set it in docker/.env to the folder of your configuration}:/portfolio:ro
      - ${ORECUT_OUTPUT:-output}:/output
    depends_on:
      prefect:
        condition: service_healthy
    stop_grace_period: 1m
    healthcheck:
      # Prefect's runner answers 503 once it has stopped polling for scheduled runs.
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/health', timeout=5)"]
      interval: 30s
      start_period: 2m

  # Compose checks ${NAME:?} even outside the profile, so these two services refuse an empty password themselves.
  warehouse:
    profiles: [dashboard]
    image: postgres:17.6
    restart: unless-stopped
    environment:
      POSTGRES_DB: mine
      POSTGRES_USER: orecut
      POSTGRES_PASSWORD: ${WAREHOUSE_PASSWORD:-}
      WAREHOUSE_READER_PASSWORD: ${WAREHOUSE_READER_PASSWORD:-}
    volumes:
      - warehouse:/var/lib/postgresql/data
      - ./superset/reader.sql:/docker-entrypoint-initdb.d/reader.sql:ro
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=orecut, --dbname=mine]
      interval: 5s
      retries: 20

  superset:
    <<: *orecut
    profiles: [dashboard]
    build: superset
    environment:
      SUPERSET_SECRET_KEY: ${SUPERSET_SECRET_KEY:-}
      SUPERSET_PASSWORD: ${SUPERSET_PASSWORD:-}
      WAREHOUSE_URL: postgresql://superset@warehouse/mine
      PGPASSWORD: ${WAREHOUSE_READER_PASSWORD:-}
    ports:
      - 127.0.0.1:8088:8088
    volumes:
      - superset:/home/superset/data
    depends_on:
      warehouse:
        condition: service_healthy
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8088/health', timeout=5)"]
      interval: 30s
      start_period: 5m

networks:
  database:
    internal: true

volumes:
  output:
  postgres:
  superset:
  warehouse:
