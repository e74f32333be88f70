"""Actual events that equal the standing estimates, so that no variance appears."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ifrs17.actuarial.what_if.copies import NO_EVENT, with_covered
from ifrs17.actuarial.what_if.expected import (
    ceded,
    cessions,
    estimates,
    expected,
    moved,
    outstanding,
    summed,
)
from ifrs17.actuarial.what_if.premiums import DUST, by_day, cash_of, settle_premiums
from ifrs17.actuarial.what_if.rates import roll_curve
from projections.clock import NEVER, Calendar
from projections.flows import AT_FACE, POOLED, Flows, Kind, joined
from projections.history.build import History
from projections.history.claims import in_day_order
from projections.history.events import Dated
from projections.history.group import Cash, ClaimCash, Group
from projections.history.shares import Part
from projections.measure.valuation import present_value, unwind

_FUND = (Kind.INVESTMENT_COMPONENT, Kind.PREMIUM)


def follow_estimates(
    history: History, groups: Iterable[Group], day: int, through: int
) -> list[str]:
    """Gives those groups their future, from the day after `day`. Returns what to warn of."""
    needed = [group for group in with_covered(groups) if group.contracts]
    parts = {group.name: expected(history, group, day) for group in needed}
    calendar, warnings = history.setting.policies.calendar, []
    periods = list(calendar.periods(day + 1, through))
    for group in needed:
        future = summed(parts[group.name]).compacted()
        claims, risk = _claims(history, group, parts, day)
        if not len(claims) and group.last_end(NEVER) > day:
            warnings.append(
                f"Group {group.name!r} has cover left but expects no claims, so none is forecast. "
                "Give it claim estimates, or its portfolio a loss ratio."
            )
        if any("reverses" not in event.body for event in group.adjustments):
            warnings.append(f"Group {group.name!r} has manual adjustments, which stay as they are.")
        expenses = future.only(Kind.EXPENSE)
        deposits = future.only(Kind.INVESTMENT_COMPONENT)
        # An expense that is paid late waits in the LIC, as a claim does.
        payable = joined([claims, deposits, expenses[expenses.pay > expenses.due]])
        days = [*payable.due.tolist(), *group.contracts.days, *(p.closes for p in periods)]
        opens = calendar.period(day + 1).opens
        roll_curve(group, opens, (each for each in days if day < each <= through))
        settle_premiums(history, group, day, future)
        for when, amount in by_day(expenses[expenses.pay <= expenses.due]).items():
            paid = Cash(when, NO_EVENT, Kind.EXPENSE, "expenses_paid", cash_of(amount))
            group.cash.add(when, paid)
        _incur_and_pay(group, calendar, day, moved(payable, kind=Kind.CLAIM), risk, deposits)
        if group.model == "vfa":
            _earn_returns(group, day, [period.closes for period in periods])
    return warnings


def _claims(
    history: History, group: Group, parts: dict[str, list[Part]], day: int
) -> tuple[Flows, Flows]:
    """Those expected, and the risk adjustment that each payment carries once it is incurred."""

    def of(each: Group) -> list[Part]:
        return [Part(flows.only(Kind.CLAIM), shares) for flows, shares in parts[each.name]]

    own = of(group)
    if group.model == "paa" and group.portfolio.held:
        # A cession's own claim rows only shape its earning pattern.
        shares = np.array([c.name == c.event.body["contract"] for c in group.contracts]) * 1.0
        own = [
            Part(flows * shares[flows.contract], by) if POOLED in by else Part(flows, by)
            for flows, by in own
        ]
    claims = [summed(own).compacted()]
    has_own = bool(len(claims[0]))
    risk = [_risk_by_ratio(claims[0], group, day)]
    for cession in cessions(history, group):
        if cession.treaty.is_derived or not has_own:
            rows = ceded(history, cession, of(cession.group), day)
            rows = rows.not_before(cession.treaty.recognised)
            if group.model == "paa":
                claims.append(rows)
            if group.model == "paa" or cession.treaty.is_derived:
                risk.append(_risk_by_ratio(rows.compacted(), cession.group, day))
    return joined(claims).compacted(), joined(risk)


def _risk_by_ratio(claims: Flows, group: Group, day: int) -> Flows:
    """From the loss on, and again from each planned ratio that finds the payment outstanding."""
    parts, before = [], 0.0
    for when in [day, *(each for each in group.ratios.days if each > day)]:
        ratios = group.ratios.latest(when)
        ratio = (ratios.risk_adjustment or 0) if ratios else 0
        rows = claims.tagged(since=np.maximum(claims.due, when))
        if ratio != before:
            parts.append(rows[rows.pay > rows.since] * (ratio - before))
        before = ratio
    return joined(parts)


def _take_planned_risk(group: Group, day: int) -> dict[int, Flows]:
    """The engine applies a planned ratio to today's claims as if none would be paid by then."""
    later, planned = group.claims[group.claims.since > day], {}
    for when in np.unique(later.since).tolist():
        rows = later[later.since == when].compacted()
        if not len(rows.only(Kind.CLAIM)):
            planned[when] = rows
    group.claims = group.claims[~np.isin(group.claims.since, list(planned))]
    return planned


def _incur_and_pay(
    group: Group, calendar: Calendar, day: int, claims: Flows, risk: Flows, deposits: Flows
) -> None:
    def incurred(rows: Flows, kind: Kind) -> Flows:
        since = np.maximum(rows.due, rows.since)
        return Flows.of(kind, rows.amount, rows.due, pay=rows.pay, since=since)

    planned = _take_planned_risk(group, day)
    before = outstanding(group)
    first = max(day + 1, int(group.claims.since.max(initial=0)))
    old, new = before.only(Kind.CLAIM), incurred(claims.compacted(), Kind.CLAIM)
    paid = joined(
        [
            old.tagged(since=np.maximum(old.pay, first)),
            new.tagged(since=np.maximum(new.pay, new.due)),
        ]
    )
    risk = incurred(risk, Kind.RISK_ADJUSTMENT)
    released = [_risk_released(before, first), moved(risk.tagged(since=risk.pay), pay=AT_FACE)]
    rows = [new, incurred(deposits, Kind.INVESTMENT_COMPONENT), moved(risk, pay=AT_FACE)]
    for when, change in planned.items():
        shares = _risk_released(joined([old, change]), first)
        released.append(shares[shares.since > when])
        rows.append(released[-1].tagged(since=when))
    added = joined([*rows, -paid, -joined(released)])
    group.claims = in_day_order(joined([group.claims, added]))
    days = sorted(set(added.since.tolist()))
    group.claim_events.extend(days, [NO_EVENT] * len(days))
    # A reinsurer fails to pay just what was allowed for.
    kept = 1 - (group.default_risk.latest(NEVER) or (0, 0.0))[1]
    # One payment a day for each period's losses, as each is rounded when it is posted.
    totals: dict[tuple[int, int], float] = defaultdict(float)
    for when, occurred, amount in zip(
        paid.since.tolist(), paid.due.tolist(), paid.amount.tolist(), strict=True
    ):
        totals[when, calendar.period(occurred).opens + 1] += amount * kept
    cash = [
        ClaimCash(when, NO_EVENT, "", POOLED, occurred, cash_of(amount))
        for (when, occurred), amount in totals.items()
    ]
    group.claim_cash.extend([each.day for each in cash], cash)


def _risk_released(rows: Flows, first: int) -> Flows:
    """On claims already incurred, it falls in step with the payments for the same day's losses."""
    risk, payments = rows.only(Kind.RISK_ADJUSTMENT), rows.only(Kind.CLAIM)
    discounted = risk[risk.pay != AT_FACE]
    parts = [discounted.tagged(since=np.maximum(discounted.pay, first))]
    payments = payments[payments.pay != AT_FACE]
    for occurred, amount in by_day(risk[risk.pay == AT_FACE]).items():
        own = payments[payments.due == occurred]
        sizes = np.abs(own.amount) if len(own) else np.ones(1)
        since = np.maximum(own.pay, first) if len(own) else first
        shares = amount * sizes / sizes.sum()
        parts.append(
            Flows.of(Kind.RISK_ADJUSTMENT, shares, occurred, start=0, pay=AT_FACE, since=since)
        )
    return joined(parts)


def fund_value(group: Group, day: int) -> float:
    """What is owed to policyholders out of the underlying items already held."""
    rows = summed(estimates(group, day, implied=False)).only(*_FUND)
    basis = group.portfolio.curve.at(day, group.years)
    return float(present_value(rows[rows.since <= day], basis, basis.origin, group.years).sum())


def items_per_unit(group: Group, day: int) -> float:
    """The items' fair value for each 1 owed out of them, at the last valuation."""
    last = group.underlying_items.latest(day)
    owed = fund_value(group, last.day) if last else 0
    return float(last.body["fair_value"]) / owed if last and owed > DUST else 1.0


def value_items(group: Group, day: int, fair_value: float, earned: float) -> None:
    body = {"type": "underlying_items_valued", "group": group.name}
    body |= {"fair_value": repr(fair_value), "investment_return": repr(earned)}
    group.underlying_items.add(day, Dated(day, NO_EVENT, body))


def _earn_returns(group: Group, day: int, closes: list[int]) -> None:
    """The items earn the curve's forward rates, and keep their ratio to what is owed from them."""
    last, scale = group.underlying_items.latest(day), items_per_unit(group, day)
    opens = last.day if last else group.contracts.days[0] - 1
    rows = summed(estimates(group, opens, implied=False)).only(*_FUND)
    for close in (each for each in closes if each >= group.contracts.days[0]):
        if opens >= max(group.last_end(NEVER), int(rows.due.max(initial=0))):
            return
        own = rows[(rows.since <= close) & (rows.due > opens)]
        first_days = np.maximum(own.since, opens)
        basis = group.portfolio.curve.at_each(first_days, group.years)
        fund = unwind(own, basis, first_days, close, group.years)
        value, earned = float(fund.rolled.sum()), float(fund.interest.sum())
        value_items(group, close, scale * max(value, 0), scale * earned)
        opens = close
