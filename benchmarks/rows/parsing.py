"""What replays are measured beside: reading the same events, and passing each to `json.loads`."""

import json

import psycopg

from benchmarks.bench import Bench
from benchmarks.timing import Clock, Measured, measure, require


def parsing(bench: Bench) -> Measured:
    url = bench.shelf.url(bench.shelf.open_book(bench.scale))
    parsed = bench.once(("parsing",), lambda: bench.median(lambda: measure(_parse, url)))
    require(parsed.found == bench.expected(bench.scale).events, "the journal lacks some events")
    return parsed


def _parse(clock: Clock, url: str) -> int:
    count = 0
    with psycopg.connect(url) as connection, connection.cursor("events") as cursor, clock.running():
        cursor.execute("SELECT body FROM journal_events ORDER BY seq")
        while rows := cursor.fetchmany(10_000):
            for (text,) in rows:
                json.loads(text)
            count += len(rows)
    return count
