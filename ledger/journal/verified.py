"""Reads rows of the journal, and refuses any whose hash does not follow from the one before."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from sqlalchemy import select

from ledger.journal.chain import GENESIS, break_at
from ledger.journal.queries import PAGE, RUN_VERIFY, Queries, in_pages
from ledger.journal.tables import EVENTS, Envelope
from ledger.problems import Problem, Refused
from ledger.records import Record, many

_HASHES = select(EVENTS.c.seq, EVENTS.c.hash)


def pages_between(journal: Queries, after: int, up_to: int) -> Iterator[list[Envelope]]:
    """The unbroken chain from the stored hash of `after`, up to the end of an append."""
    for page in pages_at(journal, range(after + 1, up_to + 1)):
        if page[-1].seq == up_to != page[-1].append_end:
            raise _missing(up_to + 1)
        yield page


def pages_at(journal: Queries, seqs: Sequence[int]) -> Iterator[list[Envelope]]:
    """Each of these rows, checked against the stored hash of the one before it.

    That does not show a row whose hash was made again. The caller must know what to expect.
    """
    for start in range(0, len(seqs), PAGE):
        wanted = seqs[start : start + PAGE]
        found = many(Envelope, journal.among(select(EVENTS), EVENTS.c.seq, wanted))
        rows = {row.seq: row for row in found}
        hashes = _hashes(journal, [seq - 1 for seq in wanted if seq - 1 not in rows])
        hashes.update((row.seq, row.hash) for row in found)
        for seq in wanted:
            if seq not in rows or seq - 1 not in hashes:
                raise _missing(seq if seq not in rows else seq - 1)
            _require_follows(rows[seq], seq, hashes[seq - 1])
        yield [rows[seq] for seq in wanted]


def require_sound(journal: Queries, seqs: Sequence[int]) -> None:
    for _ in pages_at(journal, seqs):
        pass


def sound_records(
    journal: Queries, seqs: Collection[int], portfolios: Collection[str] | None = None
) -> list[Record]:
    """In order. With `portfolios`: only theirs, and those that have none."""
    kept = None if portfolios is None else {None, *portfolios}
    rows = [
        (row.seq, row.id, row.body, row.schema_version)
        for page in pages_at(journal, sorted(seqs))
        for row in page
        if kept is None or row.portfolio in kept
    ]
    return [record for records, _ in in_pages(rows) for record in records]


def by_portfolio(page: Sequence[Envelope]) -> Iterator[tuple[str | None, list[Record], int]]:
    """The rows parsed a few at a time, with their portfolio and the size of their text."""
    rows = defaultdict(list)
    for row in page:
        rows[row.portfolio].append((row.seq, row.id, row.body, row.schema_version))
    return ((name, *parsed) for name, own in rows.items() for parsed in in_pages(own))


def _hashes(journal: Queries, seqs: Sequence[int]) -> dict[int, str]:
    return dict(journal.among(_HASHES, EVENTS.c.seq, seqs)) | {0: GENESIS}


def _require_follows(row: Envelope, expected: int, previous: str) -> None:
    if problem := break_at(row, expected, previous):
        raise Refused(replace(problem, remedy=RUN_VERIFY))


def _missing(seq: int) -> Refused:
    return Refused(Problem("is missing", RUN_VERIFY, seq=seq))
