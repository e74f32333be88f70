"""Shocks to the estimates, the curve and the underlying items, made at the end of a day."""

import re
from collections.abc import Iterable
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from ifrs17.actuarial import given
from ifrs17.actuarial.what_if.copies import NO_EVENT
from ifrs17.actuarial.what_if.expected import (
    ceded,
    cessions,
    estimates,
    expected,
    less_commissions,
    moved,
    netted,
    of_contracts,
    outstanding,
    summed,
)
from ifrs17.actuarial.what_if.experience import fund_value, items_per_unit, value_items
from ifrs17.actuarial.what_if.rates import shift_curve
from ifrs17.actuarial.what_if.terms import (
    Reworked,
    revise_commission,
    through_layers,
    with_commissions,
    with_terms,
)
from ledger.money import significant
from projections.basis.clock import NEVER, Floats, Mask, month_of, months_after
from projections.basis.curves import Anchored, factors
from projections.basis.flows import AT_FACE, IN_ADVANCE, NO_FLOWS, Flows, Kind, in_day_order, joined
from projections.contracts.changes import RATIOS, Cause, Change
from projections.contracts.group import Group
from projections.contracts.logs import EventDay
from projections.contracts.ratios import Ratios
from projections.contracts.shares import SharedRows
from projections.sharing.accounts import to_date
from projections.sharing.history import History

OF_COVER = ("claims", "expenses", "risk_adjustment", "payment_delay", "claims_timing", "rates")
NAMES = (*OF_COVER, "incurred_claims", "underlying_items", "exchange_rates")
_SCALED = {"claims": Kind.CLAIM, "expenses": Kind.EXPENSE, "risk_adjustment": Kind.RISK_ADJUSTMENT}
# A shock is labelled as the event that would record it is, by whether it follows from ratios.
# It is then netted with the period's changes of that label before the CSM takes them (44(c)).
_DETAILS = {False: "", True: RATIOS}
# New estimates less old, by their label.
Changed = dict[str, list[SharedRows]]


class Shock(NamedTuple):
    name: str
    size: float

    def __str__(self) -> str:
        if self.name == "payment_delay":
            return f"{self.name}={significant(self.size, style='+')}m"
        return f"{self.name}={significant(self.size * 100, style='+')}%"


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
    changed: dict[str, Changed] = {}
    groups = sorted(groups, key=lambda group: group.portfolio.held)
    is_incurred = shock.name == "incurred_claims"
    reworked = through_layers(history, groups, shock.size, day) if is_incurred else {}
    for group in groups:
        if not (shock.size and group.contracts.count(day)):
            continue
        if shock.name == "rates":
            _shift_rates(group, shock.size, day, history.reference.closing_day(day))
        elif shock.name == "underlying_items":
            _move_items(group, shock.size, day)
        elif is_incurred:
            treaties = with_terms(group, "recoveries")
            _reestimate(
                group, shock.size, day, [reworked[t.name] for t in treaties if t.name in reworked]
            )
            _move_retroactive(group, shock.size, day)
        else:
            changed[group.name] = _change_estimates(history, group, shock, day)
            _follow(history, group, changed, day)
        for contract in with_commissions(history, group):
            account, own = history.commissions[contract.name].account, reworked.get(contract.name)
            more = to_date(joined([account.incurred, -account.paid]), day) * shock.size
            if own:
                more += own.more_claims - own.claims * shock.size
            rows = Flows.of(Kind.CLAIM, [more] * is_incurred, day, since=day)
            revise_commission(history, group, contract, rows)


def _add(
    group: Group,
    day: int,
    cause: Cause,
    parts: list[SharedRows],
    *,
    detail: str = "",
    implied: bool = False,
    follows: str = "",
    retroactive: bool = False,
) -> None:
    # As in an update, contracts that joined on different days are measured apart.
    apart = (part for whole in parts for part in ([whole] if implied else _by_day_joined(whole)))
    if parts := [part for part in apart if len(part.flows)]:
        about = day, (NO_EVENT,), cause, detail, parts, group.last_end(day)
        change = Change(*about, implied=implied, follows=follows, retroactive=retroactive)
        group.changes.add(change)


def _by_day_joined(part: SharedRows) -> list[SharedRows]:
    rows = part.flows[np.argsort(part.flows.since, kind="stable")]
    edges = [0, *(np.flatnonzero(np.diff(rows.since)) + 1).tolist(), len(rows)]
    return [SharedRows(rows[first:last], part.shares) for first, last in pairwise(edges)]


def _follow(history: History, group: Group, changed: dict[str, Changed], day: int) -> None:
    """A derived treaty's change names the group behind it, so that a loss is recovered (66(c))."""
    for cession in cessions(history, group) if group.model != "paa" else ():
        treaty, under = cession.treaty, cession.group.name
        if treaty.is_derived and treaty.recognised <= day:
            for detail, parts in changed.get(under, {}).items():
                rows = ceded(history, cession, parts, day).compacted()
                part = SharedRows(rows.tagged(since=treaty.recognised), {treaty.index: 1.0})
                _add(group, day, "non_financial", [part], detail=detail, follows=under)


def _recognised(group: Group, day: int) -> Mask:
    return np.arange(len(group.contracts)) < group.contracts.count(day)


def _is_retroactive(group: Group) -> Mask:
    """The treaties whose recoveries are of claims incurred.

    The past claims of contracts acquired are remaining coverage instead (B5).
    """
    covered = (cover.group.contracts.written for cover in group.covers)
    if not group.portfolio.held or any(each.giving("acquired").any() for each in covered):
        return np.zeros(len(group.contracts), dtype=bool)
    return group.contracts.written.giving("retroactive")


def _moving(group: Group, shock: Shock, day: int) -> Mask:
    """The contracts whose own estimates take a shock to the remaining cover."""
    # A derived treaty may state its own risk adjustment, and then cedes none.
    of_risk = shock.name == "risk_adjustment"
    own = ~group.contracts.is_derived | (of_risk & group.contracts.states(Kind.RISK_ADJUSTMENT))
    return np.asarray(_recognised(group, day) & own & ~_is_retroactive(group))


def _change_estimates(history: History, group: Group, shock: Shock, day: int) -> Changed:
    """Gives the changes, for the treaties that follow them."""
    moving, closing_day = _moving(group, shock, day), history.reference.closing_day(day)
    kinds = _SCALED.get(shock.name, Kind.CLAIM), Kind.RISK_ADJUSTMENT
    parts = {
        i: of_contracts(
            [
                *estimates(group, day, *kinds, implied=i),
                *less_commissions(history, group, day, implied=i),
            ],
            moving,
        )
        for i in (False, True)
    }
    if shock.name == "claims_timing" and group.model == "paa" and closing_day > day:
        # Ratios cannot hold a pattern, so the onerous test is given the change as estimates.
        parts = {False: of_contracts(expected(history, group, day), moving)}
    claims = netted(SharedRows(f.only(Kind.CLAIM), shares) for f, shares in chain(*parts.values()))
    changes = {}
    for implied, own in parts.items():
        change = [
            SharedRows(_change(f, shock, claims, implied=implied), shares) for f, shares in own
        ]
        _add(group, day, "non_financial", change, detail=_DETAILS[implied], implied=implied)
        changes[_DETAILS[implied]] = change
    if (ratios := group.ratios.latest(day)) and (new := _shocked_ratios(ratios, shock)) != ratios:
        group.ratios.add(closing_day, new)
    return changes


def _change(rows: Flows, shock: Shock, claims: Flows, *, implied: bool) -> Flows:
    if shock.name in _SCALED:
        # A risk adjustment that is a ratio of claims moves with them.
        also = [Kind.RISK_ADJUSTMENT] * (implied and shock.name == "claims")
        return rows.only(_SCALED[shock.name], *also) * shock.size
    rows = rows.only(Kind.CLAIM)
    if shock.name == "payment_delay":
        delays = np.maximum(month_of(rows.pay) - month_of(rows.due) + int(shock.size), 0)
        pay = months_after(rows.due, delays)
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
    if shock.name == "risk_adjustment" and ratios.coverage_risk:
        return ratios._replace(own_coverage_risk=ratios.coverage_risk * factor)
    if shock.name == "payment_delay":
        delays = ((max(months + int(shock.size), 0), share) for months, share in ratios.pattern)
        return ratios._replace(pattern=tuple(delays))
    return ratios


def _reestimate(group: Group, size: float, day: int, reworked: list[Reworked]) -> None:
    # Investment components are no estimate, and nor is what is due from or to a reinsurer.
    uninsured = joined(group.uninsured_claims)
    fixed = [uninsured[uninsured.since <= day], *(each.before for each in reworked)]
    rows = joined([outstanding(group, day), -joined(fixed)]).compacted()
    rows = rows[(rows.kind != Kind.CLAIM) | ~np.isin(rows.pay, (AT_FACE, IN_ADVANCE))]
    through = joined(rows for each in reworked for rows in (each.after, -each.before))
    if len(rows := joined([rows * size, through.compacted()])):
        group.claims = in_day_order(joined([group.claims, rows.tagged(since=day)]))
        group.claim_events.add(EventDay(day, NO_EVENT))


def _move_retroactive(group: Group, size: float, day: int) -> None:
    """Such a treaty holds its share of the claims incurred as remaining coverage (B5)."""
    if (chosen := _recognised(group, day) & _is_retroactive(group)).any():
        parts = of_contracts(estimates(group, day, implied=False), chosen)
        change = [
            SharedRows(f.only(Kind.CLAIM, Kind.RISK_ADJUSTMENT) * size, by) for f, by in parts
        ]
        _add(group, day, "non_financial", change, retroactive=True)


def _deposits(group: Group, day: int) -> list[SharedRows]:
    parts = estimates(group, day, implied=False) if group.model == "vfa" else []
    parts = of_contracts(parts, _recognised(group, day))
    return [SharedRows(flows.only(Kind.INVESTMENT_COMPONENT), shares) for flows, shares in parts]


def _discount(group: Group, rows: Flows, day: int, published: int) -> Floats:
    basis = Anchored(group.portfolio.curve.on(published), float(group.years[day]))
    return factors(basis, group.years[rows.pay], basis.origin)


def _shift_rates(group: Group, size: float, day: int, published: int) -> None:
    """Payments from underlying items vary with the rates, so their present value stays (B74(b))."""
    parts = _deposits(group, day)
    before = [_discount(group, part.flows, day, day) for part in parts]
    shift_curve(group, published, size)
    change = [
        SharedRows(flows * (old / _discount(group, flows, day, published) - 1), shares)
        for (flows, shares), old in zip(parts, before, strict=True)
    ]
    _add(group, day, "financial", change)


def _move_items(group: Group, size: float, day: int) -> None:
    parts = _deposits(group, day)
    rows = summed(parts)
    owed = float(rows.amount @ _discount(group, rows, day, day))
    held = fund_value(group, day)
    if owed > 0 and held > 0:
        items = held * items_per_unit(group, day)
        _add(group, day, "financial", [SharedRows(f * (size * held / owed), by) for f, by in parts])
        value_items(group, day, items * (1 + size), items * size)


def value_in_period(group: Group, opens: int, day: int) -> None:
    """A variable fee waits for a valuation, and so would a shock to it."""
    in_force = group.contracts.count(day) and group.last_end(NEVER) > day
    if group.model == "vfa" and in_force and (group.underlying_items.days or [0])[-1] <= opens:
        value_items(group, day, fund_value(group, day) * items_per_unit(group, day), 0.0)
