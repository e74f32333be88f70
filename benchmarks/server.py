"""The Postgres server on which the benchmark keeps its databases."""

from typing import Any
from urllib.parse import urlsplit

import psycopg

PREFIX = "ifrs17_bench_"


def sql(url: str, statement: Any, *parameters: Any) -> list[tuple[Any, ...]]:
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement, parameters or None)
        return cursor.fetchall() if cursor.description else []


class Server:
    """It touches only databases whose names start with `PREFIX`, which callers leave off."""

    def __init__(self, url: str) -> None:
        self._url = url
        self.made: set[str] = set()

    def setting(self, name: str) -> str:
        return str(sql(self._url, f"SHOW {name}")[0][0])

    def has(self, name: str) -> bool:
        return bool(sql(self._url, "SELECT 1 FROM pg_database WHERE datname = %s", PREFIX + name))

    def url(self, name: str) -> str:
        parts = urlsplit(self._url)
        query = "&".join(item for item in parts.query.split("&") if not item.startswith("dbname="))
        return f"postgresql://{parts.netloc}/{PREFIX}{name}" + (f"?{query}" if query else "")

    def create(self, name: str, like: str | None = None) -> str:
        self.drop(name)
        self.made.add(name)
        template = PREFIX + like if like else "template0"
        sql(self._url, f"CREATE DATABASE {PREFIX}{name} TEMPLATE {template} ENCODING 'UTF8'")
        return self.url(name)

    def rename(self, old: str, new: str) -> None:
        self.made.add(new)
        sql(self._url, f"ALTER DATABASE {PREFIX}{old} RENAME TO {PREFIX}{new}")

    def drop(self, name: str) -> None:
        sql(self._url, f"DROP DATABASE IF EXISTS {PREFIX}{name} WITH (FORCE)")
