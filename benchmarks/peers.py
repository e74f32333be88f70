"""What an append is measured beside: the `eventsourcing` package, and a bare COPY."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import psycopg
from eventsourcing.application import Application
from eventsourcing.domain import Aggregate, event
from psycopg.conninfo import conninfo_to_dict

from benchmarks.timing import Clock

BATCH = 1000


class Stream(Aggregate):
    @event("Recorded")
    def record(self, body: dict[str, Any]) -> None:
        pass


def eventsourcing_saves(clock: Clock, url: str, files: Sequence[Path]) -> int:
    """One aggregate a file, which is its quickest way: it keeps no state and checks nothing."""
    given = {"host": "", "port": "5432", "user": "", "password": ""} | conninfo_to_dict(url)
    settings = {f"POSTGRES_{key.upper()}": str(value) for key, value in given.items()}
    application = Application(env={"PERSISTENCE_MODULE": "eventsourcing.postgres", **settings})
    with clock.running():
        for file in files:
            stream = Stream()
            for number, line in enumerate(file.read_text().splitlines(), 1):
                stream.record(json.loads(line))
                if number % BATCH == 0:
                    application.save(stream)
            application.save(stream)
    application.close()
    return _count(url, "application_events") - len(files)


def bare_copy(clock: Clock, url: str, source: str) -> int:
    """The rows that the ledger stored, ready made, with a commit for each of its appends."""
    with psycopg.connect(source) as reading, psycopg.connect(url) as writing:
        ends = reading.execute("SELECT DISTINCT append_end FROM journal_events ORDER BY 1")
        after = 0
        for (end,) in ends.fetchall():
            query = "SELECT * FROM journal_events WHERE seq > %s AND seq <= %s ORDER BY seq"
            rows, after = reading.execute(query, [after, end]).fetchall(), end
            with clock.running():
                with writing.cursor().copy("COPY journal_events FROM STDIN") as copy:
                    for row in rows:
                        copy.write_row(row)
                writing.commit()
    return _count(url, "journal_events")


def _count(url: str, table: str) -> int:
    with psycopg.connect(url) as connection:
        [(count,)] = connection.execute(f"SELECT count(*) FROM {table}")
    return int(count)
