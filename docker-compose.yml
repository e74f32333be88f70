# Postgres for a real journal. See docs/development.md.
# Named, so that the volume does not depend on what this folder is called.
name: ifrs17-ledger

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_DB: ifrs17
      POSTGRES_USER: ifrs17
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password and put it in .env or the environment}
      POSTGRES_INITDB_ARGS: --data-checksums --encoding=UTF8 --auth-host=scram-sha-256
    ports:
      - "127.0.0.1:${POSTGRES_PORT:-5432}:5432"
    volumes:
      - journal:/var/lib/postgresql/data
    shm_size: 256mb
    healthcheck:
      # Over TCP, because the server that initialises the volume listens only on a socket.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=ifrs17", "--dbname=ifrs17"]
      interval: 2s
      timeout: 5s
      retries: 30

volumes:
  journal:
