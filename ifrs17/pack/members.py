"""The members of a pack, format 1. Each follows from the events and the closed rows."""

import hashlib
import io
import json
from collections.abc import Iterable, Mapping, Sequence

from ifrs17.output.files import write_csv
from ledger.journal.tables import Envelope
from projections.books import Books
from projections.closes import Close
from projections.reports import REPORTS
from projections.stored import EntryRow, GroupRow, PeriodRows, groups_of, line_of

FORMAT = 1
MANIFEST, EVENTS, POLICY, SUMS = "manifest.json", "events.jsonl", "policy.json", "SHA256SUMS"


def document(value: object) -> bytes:
    return json.dumps(value, indent=2, sort_keys=True).encode() + b"\n"


def manifest(last: Envelope, close: Close, engine: str) -> bytes:
    head = {"events": last.seq, "head_hash": last.hash}
    return document({"format": FORMAT, "period_end": close.end, "engine": engine} | head)


def events(rows: Iterable[Envelope]) -> bytes:
    """`body` stays text, since the hash is of those very bytes."""
    return b"".join(json.dumps(row._asdict()).encode() + b"\n" for row in rows)


def policy(rows: Sequence[Envelope], close: Close) -> bytes:
    return document(json.loads(rows[close.seq - 1].body)["policy"])


def row_names(close: Close) -> list[str]:
    return [f"closed/{close.end}/{name}.jsonl" for name in PeriodRows._fields]


def closed(close: Close, rows: PeriodRows) -> dict[str, bytes]:
    """The two files, joined, hash to the close's digest."""
    parts: list[Sequence[GroupRow | EntryRow]] = [rows.groups, rows.entries]
    return {
        name: b"".join(map(line_of, part))
        for name, part in zip(row_names(close), parts, strict=True)
    }


def reports(close: Close, periods: Sequence[PeriodRows]) -> dict[str, bytes]:
    books = Books(groups_of(periods), close.calendar, close.day, closed_through=close.day)
    members = {}
    for name, make in REPORTS.items():
        write_csv(make(books), file := io.BytesIO())
        members[report_name(name)] = file.getvalue()
    return members


def report_name(name: str) -> str:
    return f"reports/{name}.csv"


def sums(members: Mapping[str, bytes]) -> bytes:
    """As `sha256sum --check` reads them."""
    named = sorted(item for item in members.items() if item[0] != SUMS)
    return "".join(f"{hashlib.sha256(data).hexdigest()}  {name}\n" for name, data in named).encode()
