# Put POSTGRES_PASSWORD (letters and digits) in a file called .env. See docs/operations.md.
x-app: &app
  build: .
  restart: unless-stopped
  environment:
    DATABASE_URL: postgres://chx:${POSTGRES_PASSWORD:?set it in .env}@postgres/chx
    REDIS_URL: redis://redis/0
  env_file: .env
  volumes: ["home:/data"]
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_started }

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment: { POSTGRES_USER: chx, POSTGRES_PASSWORD: "${POSTGRES_PASSWORD}" }
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck: { test: "pg_isready -h 127.0.0.1 -U chx", interval: 2s, retries: 30 }
  redis:
    image: redis:7
    restart: unless-stopped
  migrate:
    <<: *app
    restart: "no"
    command: chxoffice migrate
    depends_on:
      postgres: { condition: service_healthy }
  web:
    <<: *app
    ports: ["127.0.0.1:8000:8000"]
  worker:
    <<: *app
    command: celery -A chxoffice worker
  beat:
    <<: *app
    command: celery -A chxoffice beat

volumes:
  database:
  home:
