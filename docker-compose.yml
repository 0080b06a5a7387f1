# docker compose up --build --scale worker=2
name: anyged

x-anyged: &anyged
  build: .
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
      ANYGED_REDIS_URL: redis://broker:6379/0
      ANYGED_API_KEY: ${ANYGED_API_KEY:-}
    volumes:
      - kernels:/var/cache/anyged
    ports:
      - "127.0.0.1:8000:8000"

  worker:
    <<: *anyged
    command: ["anyged", "worker"]
    environment:
      ANYGED_REDIS_URL: redis://broker:6379/0
    volumes:
      - kernels:/var/cache/anyged
    # The image's check asks the API, whose /health covers the workers.
    healthcheck:
      disable: true

  broker:
    image: valkey/valkey:9-alpine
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
