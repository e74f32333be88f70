# The server, and a Dask scheduler or worker. See docs/guides/server.md.
FROM python:3.12-slim AS build
RUN pip install --no-cache-dir uv
ENV UV_PROJECT_ENVIRONMENT=/opt/ifrs17 UV_PYTHON_DOWNLOADS=never UV_NO_CACHE=1
WORKDIR /source
# The dependencies first, so that a change to the source reuses their layer.
COPY pyproject.toml uv.lock ./
# The Dask services of docker-compose.yml give "--extra dask".
ARG EXTRAS=""
RUN uv sync --frozen --no-dev --no-install-project $EXTRAS
COPY README.md LICENSE ./
COPY ledger ledger
COPY projections projections
COPY ifrs17 ifrs17
COPY migrations migrations
RUN uv sync --frozen --no-dev --no-editable $EXTRAS

FROM python:3.12-slim
RUN useradd --uid 10017 --home-dir /data --create-home ifrs17
COPY --from=build /opt/ifrs17 /opt/ifrs17
ENV PATH=/opt/ifrs17/bin:$PATH
USER ifrs17
# Without IFRS17_DB, the journal is /data/ledger.db.
WORKDIR /data
EXPOSE 8017
HEALTHCHECK --interval=10s --start-period=30s CMD ["python", "-c", \
    "import urllib.request as r; r.urlopen('http://127.0.0.1:8017/v1/health', timeout=5)"]
ENTRYPOINT ["ifrs17"]
CMD ["serve", "--host", "0.0.0.0"]
