# docker compose up --build --scale worker=2
name: anyged

# A name without a value is passed on from the shell or from a file `.env`. docs/operations.md describes each.
x-settings: &settings
  ANYGED_REDIS_URL: redis://broker:6379/0
  ANYGED_WORKERS:
  ANYGED_THREADS:
  ANYGED_MEMORY:
  ANYGED_ROOT_PATH:
  ANYGED_ALLOWED_ORIGINS:
  ANYGED_ALLOWED_HOSTS:
  ANYGED_LOG_LEVEL:
  ANYGED_JOB_TTL:
  ANYGED_MAX_ATTEMPTS:
  ANYGED_LEASE:
  ANYGED_HANG_LIMIT:
  ANYGED_MAX_BODY_BYTES:
  ANYGED_MAX_DEPTH:
  ANYGED_MAX_STRING_LENGTH:
  ANYGED_MAX_NODES:
  ANYGED_MAX_EDGES:
  ANYGED_MAX_PARALLEL_EDGES:
  ANYGED_MAX_TABLE_BYTES:
  ANYGED_MAX_TIME_LIMIT:
  ANYGED_MAX_OPTIONS:
  ANYGED_MAX_BATCH_GRAPHS:
  ANYGED_MAX_BATCH_PAIRS:
  ANYGED_MAX_SEARCH_BYTES:
  ANYGED_MAX_COLLECTIONS:
  ANYGED_MAX_COLLECTION_GRAPHS:
  ANYGED_MAX_COLLECTION_BYTES:
  ANYGED_MAX_UPLOAD_DELAY:
  ANYGED_MAX_JOB_WORKERS:
  ANYGED_MAX_QUEUE:
  ANYGED_MAX_STORED_BYTES:

x-anyged: &anyged
  build:
    context: .
    args:
      EXTRAS: "[chem]"
  init: true
  restart: unless-stopped
  depends_on:
    broker:
      condition: service_healthy

services:
  api:
    <<: *anyged
    command: ["anyged", "serve", "--workers", "0"]
    environment:
      <<: *settings
      ANYGED_API_KEY:
    volumes:
      - kernels:/var/cache/anyged
    ports:
      - "127.0.0.1:8000:8000"

  worker:
    <<: *anyged
    command: ["anyged", "worker"]
    environment: *settings
    volumes:
      - kernels:/var/cache/anyged
    # The image's check asks the API, whose /health covers the workers.
    healthcheck:
      disable: true

  broker:
    image: valkey/valkey:9.1-alpine
    command: ["valkey-server", "--appendonly", "yes", "--appendfsync", "always", "--save", ""]
    restart: unless-stopped
    volumes:
      - jobs:/data
    healthcheck:
      test: ["CMD", "valkey-cli", "ping"]
      interval: 2s
      timeout: 2s
      retries: 30

volumes:
  jobs:
  kernels:
