"""The closes that a journal records, and the events that reach back to them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ledger.records import OWN_TYPES, Body, Record
from projections.clock import NEVER, Calendar, date_of, day_of

# These bear on closed periods whatever their date.
_TIMELESS = ("policy_adopted", "transition_dated", "entity_defined", "error_declared")
_CONTRACTS = ("contract_recognised", "treaty_recognised")


class Close(NamedTuple):
    """A `period_closed` event. The period holds what the events up to `cut_off` made of it.

    `checkpoint` is the digest of what the close kept for the next one, and may be empty.
    """

    seq: int
    day: int
    cut_off: int
    calendar: Calendar
    engine: str
    digest: str
    checkpoint: str = ""

    @property
    def end(self) -> str:
        return str(date_of(self.day))

    @property
    def open_year_opens(self) -> int:
        """The last day before the financial year that holds the next period."""
        return self.calendar.year(self.day + 1).opens


def closes_of(records: Iterable[Record]) -> list[Close]:
    return [
        Close(
            seq,
            day_of(body["date"]),
            body["cut_off"],
            Calendar.of(body["policy"]["period"], body["policy"]["year_end"]),
            body["engine"],
            body["digest"],
            body.get("checkpoint", ""),
        )
        for seq, _, body in records
        if body["type"] == "period_closed"
    ]


def cut_offs_of_year(records: Iterable[Record], last: Close) -> list[int]:
    """That of the close which ended the earlier financial years, then each later one's."""
    days = range(last.open_year_opens, last.day + 1)
    return sorted({close.cut_off for close in closes_of(records) if close.day in days})


def earliest_days(
    records: Sequence[Record], cut_off: int, *, as_dated: bool = False
) -> dict[int, int]:
    """By seq, the earliest day whose figures each event after the cut-off can change.

    An event reaches a closed period if that day is the period's last or an earlier one. A policy or
    a declaration can change every day, whatever its date, unless it is taken `as_dated`. A reversal
    reaches as far as what it reverses, and is left out if that is not among the records.
    """

    def earliest(body: Body) -> int:
        if body["type"] in _TIMELESS and not as_dated:
            return 0
        # A contract may state an earlier day of recognition, and a treaty may cover earlier days.
        cover = body["coverage_start"] if body["type"] == "treaty_recognised" else "9"
        return day_of(min(body["date"], body.get("recognised", "9"), cover))

    new = [r for r in records if r.seq > cut_off and r.body["type"] not in OWN_TYPES]
    days = {seq: earliest(body) for seq, _, body in new if body["type"] != "event_reversed"}
    targets = reversed_by(new, records)
    # Cash may be dated before its contract, and goes wherever the contract's replacement does.
    contracts = {t.body["contract"] for t in targets.values() if t.body["type"] in _CONTRACTS}
    first: dict[str, int] = {}
    for _, _, body in records if contracts else ():
        if (name := body.get("contract", "")) in contracts:
            first[name] = min(earliest(body), first.get(name, NEVER))
    for seq, (_, _, body) in targets.items():
        days[seq] = first[body["contract"]] if body["type"] in _CONTRACTS else earliest(body)
    return days


def reversed_by(events: Iterable[Record], records: Iterable[Record]) -> dict[int, Record]:
    """By the seq of each reversal among the events, its target, if that is among the records."""
    named = {
        seq: body.get("event", body.get("seq"))
        for seq, _, body in events
        if body["type"] == "event_reversed"
    }
    if not named:
        return {}
    wanted = set(named.values())
    found = {key: r for r in records for key in (r.seq, r.id) if key in wanted}
    return {seq: found[key] for seq, key in named.items() if key in found}


def late_events(records: Sequence[Record], last: Close) -> list[Record]:
    """Those appended since the close that reach a closed period by their dates."""
    days = earliest_days(records, last.cut_off, as_dated=True)
    return [record for record in records if days.get(record.seq, NEVER) <= last.day]
