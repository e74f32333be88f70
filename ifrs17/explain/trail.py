"""Events with where they came from, summed up so that any number of them stays readable."""

from __future__ import annotations

import datetime as dt
import heapq
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from ledger.journal.queries import record_of
from ledger.money import EXACT, minor_digits
from ledger.records import Body, Record
from projections.basis.amounts import exact_sum

if TYPE_CHECKING:
    from ifrs17.storage.store import Envelope, Store

MOST_EVENTS = 10
_PAGE = 4096
_AMOUNTS = ("amount", "outstanding", "change", "investment_return", "ibnr")
_NAMES = ("claim", "contract", "group", "portfolio", "curve", "plan", "entity", "event", "seq")


@dataclass(frozen=True, slots=True)
class TrailEvent:
    """`about` is the claim, contract, group or curve that it names. `row` is its file's line.

    `amount` is as the event gives it. `part` is what it adds to the entry, where that is a sum.
    """

    seq: int
    id: str
    type: str
    date: dt.date
    about: str
    amount: Decimal | None
    currency: str | None
    reason: str | None
    source: str
    row: int
    actor: str
    recorded_at: str
    meta: Body | None = None
    part: Decimal | None = None


@dataclass(frozen=True, slots=True)
class TrailTotal:
    """The events of one type from one file. `amount` sums those that have an `amount` field."""

    type: str
    source: str
    count: int
    amount: Decimal | None
    currency: str | None
    first_date: dt.date
    last_date: dt.date


@dataclass(frozen=True, slots=True)
class Trail:
    """`totals` cover all `count` events. `events` may be only each type's largest or latest.

    `total` is that of all their parts, if they have any. With `of_no_event` it is the entry.
    """

    count: int
    totals: list[TrailTotal]
    events: list[TrailEvent]
    total: Decimal | None = None
    of_no_event: dict[str, Decimal] = field(default_factory=dict)


class EventParts(NamedTuple):
    """An entry by the seqs of its events, and by name for the rest. `nil` is in its minor units."""

    by_event: Mapping[int, Decimal]
    named: dict[str, Decimal]
    nil: Decimal


def trail_of(
    store: Store,
    seqs: Collection[int],
    records: Sequence[Record],
    *,
    everything: bool,
    parts: EventParts | None = None,
) -> Trail:
    """`records` hold the portfolios and claims that give those events a currency."""
    currencies, events, with_amounts = _Currencies(records), [], set[int]()
    wanted = sorted({*seqs, *(parts.by_event if parts else ())})
    for first in range(0, len(wanted), _PAGE):
        with store.reading() as journal:
            rows = journal.find((), wanted[first : first + _PAGE])
        for row in sorted(rows, key=lambda row: row.seq):
            body = record_of(row.seq, row.id, row.body, row.schema_version).body
            event = _event(row, body, currencies)
            events.append(
                replace(event, part=parts.by_event.get(row.seq, parts.nil)) if parts else event
            )
            with_amounts.update([row.seq] if "amount" in body else ())
    alike: dict[tuple[str, str, str | None], list[TrailEvent]] = defaultdict(list)
    for event in events:
        alike[event.type, event.source, event.currency].append(event)
    totals = []
    for (type, source, currency), found in alike.items():
        # Estimates of what is outstanding replace each other, so they have no sum.
        summed = [e.amount for e in found if e.amount is not None and e.seq in with_amounts]
        amount, dates = exact_sum(summed) if summed else None, [event.date for event in found]
        currency = currency if summed else None
        totals.append(
            TrailTotal(type, source, len(found), amount, currency, min(dates), max(dates))
        )
    totals.sort(key=lambda total: (total.type, total.first_date, total.source))
    trail = Trail(len(events), totals, events if everything else _few(events))
    if parts:
        total = exact_sum([parts.nil, *parts.by_event.values()])
        return replace(trail, total=total, of_no_event=parts.named)
    return trail


def _few(events: list[TrailEvent]) -> list[TrailEvent]:
    """The types take turns, so that one curve is not lost among a thousand contracts."""
    by_type: dict[str, list[TrailEvent]] = defaultdict(list)
    for event in events:
        by_type[event.type].append(event)
    ranked = [
        (rank, event.seq, event)
        for found in by_type.values()
        for rank, event in enumerate(heapq.nlargest(MOST_EVENTS, found, key=_rank))
    ]
    few = sorted(ranked, key=lambda each: each[:2])[: max(MOST_EVENTS, len(by_type))]
    return sorted((event for _, _, event in few), key=lambda event: event.seq)


def _rank(event: TrailEvent) -> tuple[dt.date, Decimal | int, dt.date, int]:
    """The latest estimate that records its method comes first, however small it is."""
    estimated = event.date if "method" in (event.meta or ()) else dt.date.min
    return estimated, abs(event.part or event.amount or Decimal(0)), event.date, event.seq


class _Currencies:
    def __init__(self, records: Sequence[Record]) -> None:
        self._of: dict[tuple[str, str], str] = {}
        for _, _, body in records:
            if body["type"] == "portfolio_defined":
                self._of["portfolio", body["portfolio"]] = body["currency"]
            elif body["type"].endswith("_incurred") and "currency" in body:
                self._of[body["type"].partition("_")[0], body["claim"]] = body["currency"]

    def of(self, body: Body, portfolio: str | None) -> str | None:
        claim = body["type"].partition("_")[0], body.get("claim", "")
        own: str | None = body.get("currency") or self._of.get(claim)
        return own or self._of.get(("portfolio", portfolio or ""))


def about_of(body: Body) -> str:
    """What an event is about, in a few words: its claim, contract, curve, rate or the like."""
    about = next((str(body[name]) for name in _NAMES if name in body), "")
    if body["type"] == "exchange_rate_published":
        about = f"{body['currency']}/{body['to']} {body['rate']}" + " (average)" * (
            "average" in body
        )
    elif body["type"] == "policy_adopted":
        about = ", ".join(body["policy"])
    elif "label" in body:
        about += f" ({body['label']})"
    elif "accident_year" in body:
        about = " ".join(str(body[k]) for k in ("portfolio", "class", "accident_year") if k in body)
    elif "portfolios" in body:
        about = ", ".join(body[k] for k in ("function", "cost_centre", "nature") if k in body)
    return about


def _event(row: Envelope, body: Body, currencies: _Currencies) -> TrailEvent:
    about = about_of(body)
    amount = next((Decimal(body[name]) for name in _AMOUNTS if name in body), None)
    currency = None if amount is None else currencies.of(body, row.portfolio)
    if amount is not None and currency:
        places = max(minor_digits(currency), -int(amount.as_tuple().exponent))
        amount = amount.quantize(Decimal(1).scaleb(-places), context=EXACT)
    what = row.type, dt.date.fromisoformat(row.date), about, amount, currency, body.get("reason")
    return TrailEvent(
        row.seq,
        row.id,
        *what,
        row.source,
        row.source_row,
        row.actor,
        row.recorded_at,
        body.get("meta"),
    )
