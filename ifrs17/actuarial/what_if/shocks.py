"""Shocks to the estimates, the curve and the underlying items, made at the end of a day."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ifrs17.actuarial import given
from ifrs17.actuarial.what_if.copies import NO_EVENT
from ifrs17.actuarial.what_if.expected import (
    ceded,
    cessions,
    estimates,
    expected,
    moved,
    outstanding,
    summed,
)
from ifrs17.actuarial.what_if.experience import fund_value, items_per_unit, value_items
from ifrs17.actuarial.what_if.rates import shift_curve
from ledger.records import Record
from projections.clock import NEVER, date_of, months_after
from projections.curves import factors
from projections.flows import NO_FLOWS, Flows, Kind, joined
from projections.history.build import History
from projections.history.claims import in_day_order
from projections.history.group import Cause, Change, Group
from projections.history.ratios import Ratios
from projections.history.shares import Part

OF_COVER = ("claims", "expenses", "risk_adjustment", "payment_delay", "claims_timing", "rates")
NAMES = (*OF_COVER, "incurred_claims", "underlying_items", "exchange_rates")
_SCALED = {"claims": Kind.CLAIM, "expenses": Kind.EXPENSE, "risk_adjustment": Kind.RISK_ADJUSTMENT}


class Shock(NamedTuple):
    name: str
    size: float

    def __str__(self) -> str:
        if self.name == "payment_delay":
            return f"{self.name}={self.size:+g}m"
        return f"{self.name}={self.size * 100:+g}%"


def parse_shocks(texts: str | Iterable[str], names: tuple[str, ...] = NAMES) -> list[Shock]:
    shocks = []
    for text in [texts] if isinstance(texts, str) else texts:
        name, _, size = (part.strip() for part in str(text).partition("="))
        name = given.choice(name.replace("-", "_"), "shock", names)
        if name == "payment_delay":
            if not re.fullmatch(r"[+-]?\d{1,3}m", size, re.ASCII):
                given.refuse("shock", f"{size!r:.60} is not in months", f"Write it like {name}=+6m")
            shocks.append(Shock(name, int(size[:-1])))
            continue
        if not size.endswith(("%", "bp")):
            given.refuse("shock", f"{text!r:.60} has no unit", f"Write it like {name}=+1% or -50bp")
        low, high = {"rates": (-0.5, 0.5), "claims_timing": (-0.5, 0.5)}.get(name, (-1, 100))
        low = -0.99 if name == "exchange_rates" else low
        shocks.append(Shock(name, given.fraction(size, "shock", low, high)))
    return list(dict.fromkeys(shocks))


def apply(history: History, groups: Iterable[Group], shock: Shock, day: int) -> None:
    """Derived treaties follow what they cover. Stated ones move in the same proportion."""
    changed: dict[str, list[Part]] = {}
    for group in sorted(groups, key=lambda group: group.portfolio.held):
        if not (shock.size and group.contracts.count(day)):
            continue
        if shock.name == "rates":
            _shift_rates(group, shock.size, day)
        elif shock.name == "underlying_items":
            _move_items(group, shock.size, day)
        elif shock.name == "incurred_claims":
            _reestimate(group, shock.size, day)
        elif not group.portfolio.held:
            changed[group.name] = _change_issued(history, group, shock, day)
        elif not any(treaty.is_derived for treaty in group.contracts):
            _change_estimates(group, shock, day)
        elif group.model != "paa":
            for cession in cessions(history, group):
                if cession.treaty.is_derived and cession.treaty.recognised <= day:
                    rows = ceded(history, cession, changed.get(cession.group.name, ()), day)
                    rows = rows.compacted().tagged(since=cession.treaty.recognised)
                    _add(group, day, "non_financial", [Part(rows, {cession.treaty.index: 1.0})])


def _change_issued(history: History, group: Group, shock: Shock, day: int) -> list[Part]:
    """Gives new estimates less old, for the treaties that follow them."""
    if shock.name == "claims_timing" and group.model == "paa":
        # Ratios cannot hold a pattern, but the claims that they imply can.
        before = expected(history, group, day)
        _change_estimates(group, shock, day)
        claims = summed(before).only(Kind.CLAIM).compacted()
        return [Part(_change(f, shock, claims, implied=False), shares) for f, shares in before]
    return _change_estimates(group, shock, day)


def _add(group: Group, day: int, cause: Cause, parts: list[Part], *, implied: bool = False) -> None:
    if parts := [part for part in parts if len(part.flows)]:
        ends = group.last_end(day)
        group.changes.add(day, Change(day, (NO_EVENT,), cause, "shock", parts, ends, 0, implied))


def _recognised(group: Group, day: int, *, implied: bool) -> list[Part]:
    parts = estimates(group, day, implied=implied)
    return [Part(flows[flows.since <= day], shares) for flows, shares in parts]


def _change_estimates(group: Group, shock: Shock, day: int) -> list[Part]:
    parts = {implied: _recognised(group, day, implied=implied) for implied in (False, True)}
    counted = [*parts[False], *(parts[True] if group.model != "paa" else ())]
    claims = summed(counted).only(Kind.CLAIM).compacted()
    changes = []
    for implied, own in parts.items():
        change = [Part(_change(f, shock, claims, implied=implied), shares) for f, shares in own]
        _add(group, day, "non_financial", change, implied=implied)
        changes += change
    if (ratios := group.ratios.latest(day)) and (new := _shocked_ratios(ratios, shock)) != ratios:
        group.ratios.add(day, new)
    return changes


def _change(rows: Flows, shock: Shock, claims: Flows, *, implied: bool) -> Flows:
    if shock.name in _SCALED:
        # A risk adjustment that is a ratio of claims moves with them.
        also = [Kind.RISK_ADJUSTMENT] * (implied and shock.name == "claims")
        return rows.only(_SCALED[shock.name], *also) * shock.size
    rows = rows.only(Kind.CLAIM)
    if shock.name == "payment_delay":
        pay = np.maximum(months_after(rows.pay, int(shock.size)), rows.due)
        return joined([-rows, moved(rows, pay=pay)])
    if not len(claims) or not np.ptp(claims.due) or not claims.total():
        return NO_FLOWS
    # Later claims rise and earlier ones fall, in a straight line that keeps their total.
    middle = np.average(claims.due, weights=claims.amount)
    return rows * (2 * shock.size * (rows.due - middle) / np.ptp(claims.due))


def _shocked_ratios(ratios: Ratios, shock: Shock) -> Ratios:
    factor = 1 + shock.size
    if shock.name == "claims":
        return ratios._replace(loss=ratios.loss and ratios.loss * factor)
    if shock.name == "expenses":
        return ratios._replace(expense=ratios.expense and ratios.expense * factor)
    if shock.name == "risk_adjustment":
        return ratios._replace(own_coverage_risk=ratios.coverage_risk * factor)
    if shock.name == "payment_delay":
        delays = ((max(months + int(shock.size), 0), share) for months, share in ratios.pattern)
        return ratios._replace(pattern=tuple(delays))
    return ratios


def _reestimate(group: Group, size: float, day: int) -> None:
    rows = outstanding(group)
    # What a reinsurer owes on claims already paid is no longer an estimate.
    rows = rows[(rows.kind != Kind.CLAIM) | (rows.pay != 0)]
    if len(rows):
        group.claims = in_day_order(joined([group.claims, (rows * size).tagged(since=day)]))
        group.claim_events.add(day, NO_EVENT)


def _deposits(group: Group, day: int) -> list[Part]:
    parts = _recognised(group, day, implied=False) if group.model == "vfa" else []
    return [Part(flows.only(Kind.INVESTMENT_COMPONENT), shares) for flows, shares in parts]


def _discount(group: Group, rows: Flows, day: int) -> np.ndarray:
    basis = group.portfolio.curve.at(day, group.years)
    return factors(basis, group.years[rows.pay], basis.origin)


def _shift_rates(group: Group, size: float, day: int) -> None:
    """Payments from underlying items vary with the rates, so their present value stays (B74(b))."""
    parts = _deposits(group, day)
    before = [_discount(group, part.flows, day) for part in parts]
    shift_curve(group, day, size)
    change = [
        Part(flows * (old / _discount(group, flows, day) - 1), shares)
        for (flows, shares), old in zip(parts, before, strict=True)
    ]
    _add(group, day, "financial", change)


def _move_items(group: Group, size: float, day: int) -> None:
    parts = _deposits(group, day)
    rows = summed(parts)
    owed = float(rows.amount @ _discount(group, rows, day))
    held = fund_value(group, day)
    if owed > 0 and held > 0:
        items = held * items_per_unit(group, day)
        _add(group, day, "financial", [Part(f * (size * held / owed), by) for f, by in parts])
        value_items(group, day, items * (1 + size), items * size)


def value_in_period(group: Group, opens: int, day: int) -> None:
    """A variable fee waits for a valuation, and so would a shock to it."""
    in_force = group.contracts.count(day) and group.last_end(NEVER) > day
    if group.model == "vfa" and in_force and (group.underlying_items.days or [0])[-1] <= opens:
        value_items(group, day, fund_value(group, day) * items_per_unit(group, day), 0.0)


def new_exchange_rates(history: History, size: float, day: int) -> list[Record]:
    """Every other currency gains that much against the functional ones."""
    setting = history.setting
    homes = {portfolio.functional_currency for portfolio in setting.portfolios.values()}
    published = setting.events.of("exchange_rate_published")
    latest = {frozenset((e.body["currency"], e.body["to"])): e.body for e in published}
    records = []
    for place, body in enumerate(latest.values()):
        factor = 1 + Decimal(repr(size))
        inverted = body["currency"] in homes and body["to"] not in homes
        if inverted or body["to"] in homes:
            rate = Decimal(body["rate"]) * (1 / factor if inverted else factor)
            new = body | {"date": str(date_of(day)), "rate": str(rate)}
            records.append(Record(2**62 + place, f"shock/{place}", new))
    return records
