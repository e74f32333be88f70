# Postgres for a real journal, and the server on it. See docs/guides/development.md and docs/guides/server.md.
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

  server:
    build: .
    restart: unless-stopped
    depends_on:
      postgres:
        condition: service_healthy
    environment:
      IFRS17_DB: postgresql://ifrs17@postgres:5432/ifrs17
      # Apart from the URL, in which some characters would need escaping.
      PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password and put it in .env or the environment}
      # The address from which a TLS proxy's requests reach the container.
      FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-127.0.0.1}
    ports:
      - "127.0.0.1:${IFRS17_PORT:-8017}:8017"
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    # A close that is under way may finish. One that is cut short writes nothing.
    stop_grace_period: 2m

  # A Dask cluster: docker compose --profile dask up. See docs/performance.md.
  # No port is published, because whoever reaches a scheduler can run code on its workers.
  scheduler: &dask
    profiles: [dask]
    build:
      context: .
      args:
        EXTRAS: --extra dask
    entrypoint: []
    # The image's check is the server's.
    healthcheck:
      disable: true
    command: dask scheduler --no-dashboard
    restart: unless-stopped
    cap_drop:
      - ALL

  worker:
    <<: *dask
    command: dask worker tcp://scheduler:8786 --nthreads 1 --no-dashboard
    depends_on:
      scheduler:
        condition: service_started
      postgres:
        condition: service_healthy
    environment:
      IFRS17_DB: postgresql://ifrs17@postgres:5432/ifrs17
      PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password and put it in .env or the environment}
    deploy:
      replicas: 2

volumes:
  journal:
