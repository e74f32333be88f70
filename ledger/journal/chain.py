"""The hash chain of docs/reference/stored-formats.md. A released format never changes."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from ledger.journal.tables import SCHEMA_VERSION, Envelope
from ledger.problems import Problem, Refused
from ledger.validation.drafts import Draft

HASH_VERSION = 1
GENESIS = "0" * 64
_RESTORE = "Restore the journal from a backup, and find out who had the owner's rights"


class Head(NamedTuple):
    """The journal's last event. An empty journal has seq 0."""

    seq: int = 0
    hash: str = GENESIS
    recorded_at: str = ""


@dataclass(frozen=True, slots=True)
class Verification:
    """`events` and `head_hash` describe the chain as far as it is sound.

    `faults` names its first break, and the first bad row of each of the closed `periods`.
    `differences` are no faults: there, today's engine differs from the one that closed a period.
    `kept_seq` is the event whose hash was given as `head`.
    `approval_records` and `approvals_head` describe the server's chain of approvals and tokens.
    `unchecked` says what could not be checked, and why.
    `versions` counts the provisional versions that were checked, as `periods` does final closes.
    `provisional` is whether a pack's own period has no final close.
    """

    events: int
    head_hash: str
    faults: tuple[Problem, ...] = ()
    kept_seq: int | None = None
    periods: int = 0
    differences: tuple[Problem, ...] = ()
    approval_records: int = 0
    approvals_head: str = GENESIS
    unchecked: tuple[Problem, ...] = ()
    versions: int = 0
    provisional: bool = False

    @property
    def ok(self) -> bool:
        return not self.faults

    def __bool__(self) -> bool:
        return self.ok


def hash_of(previous: str, fields: Iterable[object]) -> str:
    """Format 1. Each field carries its length, so that no text can pass for a boundary."""
    given = previous, *fields
    texts = ["-," if f is None else f"{len(text := str(f))}:{text}," for f in given]
    if not (content := "".join(texts)).isascii():  # a length is counted in bytes
        content = "".join(map(_framed, given))
    return hashlib.sha256(content.encode("utf-8", "surrogateescape")).hexdigest()


def sealed(
    head: Head,
    drafts: Iterable[Draft],
    portfolios: Sequence[str | None],
    actor: str,
    now: str,
) -> Iterator[tuple[Any, ...]]:
    """The drafts as the envelopes that follow `head`. The hash is `hash_of`, written out."""
    previous, end = head.hash, head.seq + len(portfolios)
    recorded_at = max(now, head.recorded_at)  # a clock may be set back, or differ by machine
    first, schema = _framed(HASH_VERSION), _framed(SCHEMA_VERSION)
    append = _framed(end) + _framed(recorded_at) + _framed(actor)
    framed, sha256, link = cache(_framed), hashlib.sha256, _framed(previous)
    for seq, draft, portfolio in zip(range(head.seq + 1, end + 1), drafts, portfolios, strict=True):
        name, _, text, body, source, row, _ = draft
        kind, date, number, line = body["type"], body["date"], str(seq), str(row)
        content = (
            f"{link}{first}{len(number)}:{number},{append}{framed(source)}{len(line)}:{line},"
            f"{schema}{framed(portfolio)}{len(name if name.isascii() else _bytes(name))}:{name},"
            f"{framed(kind)}{framed(date)}{len(text if text.isascii() else _bytes(text))}:{text},"
        )
        previous = sha256(content.encode("utf-8", "surrogateescape")).hexdigest()
        link = f"64:{previous},"
        yield (
            HASH_VERSION, seq, end, recorded_at, actor, source, row,
            SCHEMA_VERSION, portfolio, name, kind, date, text, previous,
        )  # fmt: skip


def _framed(field: object) -> str:
    if field is None:
        return "-,"
    text = str(field)
    return f"{len(_bytes(text))}:{text},"


def _bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def verify(rows: Iterable[Envelope], kept: str | None = None) -> Verification:
    """Walk the chain from its start. `kept` is a head hash from any earlier time."""
    kept = parse_hash(kept, "head")
    seq, previous, end = 0, GENESIS, 0
    kept_seq = 0 if kept == GENESIS else None
    for row in rows:
        if problem := break_at(row, seq + 1, previous):
            return Verification(seq, previous, (problem,), kept_seq)
        seq, previous, end = row.seq, row.hash, row.append_end
        if previous == kept:
            kept_seq = seq
    faults: tuple[Problem, ...] = ()
    if end != seq:
        message = f"is missing: the journal stops within an append that ran to event {end}"
        faults = (Problem(message, _RESTORE, seq=seq + 1),)
    elif kept and kept_seq is None:
        message = (
            f"No event has the hash {kept}: events after {seq} were cut off, "
            "or the chain was rewritten, or the hash is another journal's"
        )
        faults = (Problem(message, "Check the hash, then compare the journal with a backup"),)
    return Verification(seq, previous, faults, kept_seq)


def break_at(row: Envelope, expected: int, previous: str) -> Problem | None:
    if not isinstance(row.seq, int) or row.seq < expected:
        return Problem("was inserted: its number is out of sequence", _RESTORE, seq=row.seq)
    if row.seq > expected:
        return Problem(f"is missing: the next event is {row.seq}", _RESTORE, seq=expected)
    if row.hash_version != HASH_VERSION or hash_of(previous, row[:-1]) != row.hash:
        message = "was altered or inserted: its hash does not follow from its content"
        return Problem(f"{message} and the event before it", _RESTORE, seq=row.seq)
    return None


def parse_hash(given: str | None, field: str) -> str | None:
    if given is None:
        return None
    text = str(given).strip().lower()
    if not re.fullmatch("[0-9a-f]{64}", text):
        remedy = "Give all 64 characters, as append or verify printed them"
        raise Refused(Problem(f"{text!r:.80} is not a hash", remedy, field))
    return text
