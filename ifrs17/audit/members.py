"""The members of a pack. Each follows from the events and the closed rows."""

import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from ifrs17.audit.packed_periods import PackedPeriods
from ifrs17.output.files import write_csv
from ledger.journal.tables import Envelope
from ledger.records import Record
from projections.closing.closes import Close
from projections.closing.stored import EntryRow, GroupRow, PeriodRows, groups_of, line_of
from projections.posting.books import Books, Selection
from projections.reporting.comparatives import with_comparatives
from projections.reporting.reports import REPORTS

# A pack with no provisional version is still of format 1, which earlier releases can check.
FORMAT = 2
MANIFEST, EVENTS, POLICY, SUMS = "manifest.json", "events.jsonl", "policy.json", "SHA256SUMS"
LOADS = "loads.jsonl"


def document(value: object) -> bytes:
    return json.dumps(value, indent=2, sort_keys=True).encode() + b"\n"


def manifest(last: Envelope, periods: PackedPeriods, engine: str) -> bytes:
    fields: dict[str, object] = {
        "format": FORMAT if periods.versions else 1,
        "period_end": periods.own[-1].close.end,
        "engine": engine,
        "events": last.seq,
        "head_hash": last.hash,
    }
    own = [
        {"version": v.number, "entity": v.entity, "seq": v.close.seq} for v in periods.provisional
    ]
    return document(fields | {"provisional": own} if own else fields)


def event_line(row: Envelope) -> bytes:
    """`body` stays text, since the hash is of those very bytes."""
    return json.dumps(row._asdict()).encode() + b"\n"


def policy(closing: Envelope) -> bytes:
    """From the event that closed the period."""
    return document(json.loads(closing.body)["policy"])


def row_names(close: Close) -> list[str]:
    folder = f"versions/{close.end}/{close.seq}" if close.is_provisional else f"closed/{close.end}"
    return [f"{folder}/{name}.jsonl" for name in PeriodRows._fields]


def closed(close: Close, rows: PeriodRows) -> dict[str, bytes]:
    """The two files, joined, hash to the close's digest."""
    parts: list[Sequence[GroupRow | EntryRow]] = [rows.groups, rows.entries]
    return {
        name: b"".join(map(line_of, part))
        for name, part in zip(row_names(close), parts, strict=True)
    }


def books_of(close: Close, periods: Iterable[PeriodRows]) -> Books:
    return Books(groups_of(periods), close.calendar, close.day, closed_through=close.day)


def reports(
    close: Close, periods: Iterable[PeriodRows], general: Sequence[Record]
) -> Iterator[tuple[str, bytes]]:
    """One at a time, each with its name. `general` are the pack's events that have no portfolio."""
    books = books_of(close, periods)
    entities = frozenset(group.subject.entity for group in books.groups)
    books = with_comparatives(books, general, Selection())
    # A provisional pack may be of some entities only.
    own = [each for each in books.comparatives if each.subject.entity in entities]
    books = replace(books, comparatives=own)
    for name, make in REPORTS.items():
        write_csv(make(books), file := io.BytesIO())
        yield report_name(name), file.getvalue()


def report_name(name: str) -> str:
    return f"reports/{name}.csv"


def sums(digests: Mapping[str, str]) -> bytes:
    """From each member's SHA-256, as `sha256sum --check` reads them."""
    return "".join(
        f"{digests[name]}  {name}\n" for name in sorted(digests) if name != SUMS
    ).encode()
