# The API does not start until a key exists. The first time:
#   cp .env.example .env    (and set the two passwords)
#   docker compose run --rm api hivfit keys create NAME
#   docker compose up --detach --wait
name: hivfit

x-hivfit: &hivfit
  build: .
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  env_file:
    - path: .env
      required: false
  environment:
    HIVFIT_DATABASE_URL: postgresql://hivfit:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/hivfit
    HIVFIT_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0

x-after-migration: &after-migration
  migrate:
    condition: service_completed_successfully
  redis:
    condition: service_healthy

services:
  postgres:
    image: postgres:15-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: hivfit
      POSTGRES_DB: hivfit
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the image first runs a temporary server on the socket alone.
      test: [CMD, pg_isready, -h, 127.0.0.1, -p, "5432", -U, hivfit, -d, hivfit]
      interval: 5s
      timeout: 5s
      retries: 12

  redis:
    image: redis:7-bookworm
    restart: unless-stopped
    # The database can rebuild the queue, so nothing is saved.
    command: [redis-server, --port, "6379", --save, "", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      test: [CMD, redis-cli, -e, -h, 127.0.0.1, -p, "6379", ping]
      interval: 5s
      timeout: 5s
      retries: 12

  migrate:
    <<: *hivfit
    command: [hivfit, migrate]
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *hivfit
    restart: unless-stopped
    command: [hivfit, api, --host, 0.0.0.0, --port, "8000"]
    depends_on: *after-migration
    ports:
      - ${API_ADDRESS:-127.0.0.1}:${API_PORT:-8000}:8000
    stop_grace_period: 20s
    healthcheck:
      # Not /readyz: the API accepts jobs while the broker or the workers are away.
      test:
        - CMD
        - python
        - -c
        - import httpx; httpx.get("http://127.0.0.1:8000/healthz", trust_env=False).raise_for_status()
      interval: 10s
      timeout: 10s
      start_period: 30s

  worker:
    <<: *hivfit
    restart: unless-stopped
    command: [hivfit, worker, --workers, "${WORKER_PROCESSES:-2}"]
    depends_on: *after-migration
    volumes:
      - kernels:/var/cache/hivfit
    # Time to finish the chunks in hand. One that is cut short runs again elsewhere.
    stop_grace_period: 60s
    healthcheck:
      # This container reaches the database and the broker, and some worker is alive.
      test:
        - CMD
        - python
        - -c
        - |
          from hivfit_store.broker import Broker
          from hivfit_store.database import Database
          from hivfit_store.settings import read_settings
          settings = read_settings()
          Database(settings.database_url).check()
          Broker(settings).check()
      interval: 30s
      timeout: 20s
      start_period: 180s

volumes:
  database:
  kernels:
