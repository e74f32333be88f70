"""The same files saved by the `eventsourcing` package."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eventsourcing.application import Application
from eventsourcing.domain import Aggregate, event
from psycopg.conninfo import conninfo_to_dict

from benchmarks.expected import events_in
from benchmarks.server import sql
from benchmarks.timing import Clock

BATCH = 1000


class Stream(Aggregate):
    @event("Recorded")
    def record(self, body: dict[str, Any]) -> None:
        pass


def saves(clock: Clock, url: str, files: Sequence[Path]) -> int:
    """One aggregate for all is its quickest way, since that keeps no state and checks nothing."""
    given = {"host": "", "port": "5432", "user": "", "password": ""} | conninfo_to_dict(url)
    settings = {f"POSTGRES_{key.upper()}": str(value) for key, value in given.items()}
    application = Application(env={"PERSISTENCE_MODULE": "eventsourcing.postgres", **settings})
    with clock.running():
        stream = Stream()
        for number, body in enumerate(events_in(files), 1):
            stream.record(body)
            if number % BATCH == 0:
                application.save(stream)
        application.save(stream)
    application.close()
    # Its first event only creates the aggregate.
    return sql(url, "SELECT count(*) - 1 FROM application_events")[0][0]
