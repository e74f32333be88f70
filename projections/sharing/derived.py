"""A quota share's expected flows, derived from those of the business it covers."""

from collections.abc import Iterator

import numpy as np

from projections.basis.clock import Ints, Period, day_of
from projections.basis.columns import by_key
from projections.basis.flows import NO_FLOWS, Flows, Kind, joined
from projections.contracts.cash import opening_premium
from projections.contracts.changes import Cause, Change, ContractChanges
from projections.contracts.contract import Contract
from projections.contracts.group import ForeignPart, Group
from projections.contracts.implied import NOTHING_IMPLIED
from projections.contracts.logs import Actual, CoverChange, CoverChanges
from projections.contracts.premiums import count_prepayments_early
from projections.contracts.recognition import from_recognition
from projections.contracts.reference_data import ReferenceData
from projections.contracts.revaluation import revalue
from projections.contracts.sequence import expand_ratios
from projections.contracts.series import flows_of
from projections.contracts.shares import BY_ROW, SharedRows
from projections.sharing.brought_in import OpeningPremium
from projections.sharing.cession import Cession
from projections.sharing.receipts import changes_with_receipts


def rate_of(cession: Cession, day: int, reference: ReferenceData) -> float:
    treaty, currency = cession.treaty, cession.group.portfolio.currency
    return float(reference.rate(treaty, currency, treaty.portfolio.currency, day))


def _converted(flows: Flows, cession: Cession, day: int, reference: ReferenceData) -> Flows:
    rate = rate_of(cession, day, reference)
    return flows if rate == 1 else flows * (1 + (rate - 1) * (flows.kind != Kind.COVERAGE_UNITS))


def at_own_rates(
    cession: Cession, rows: Flows, reference: ReferenceData, days: Ints | None = None
) -> Flows:
    """Each row converted at the rate of its day, which by default is its `since`."""
    if cession.group.portfolio.currency == cession.treaty.portfolio.currency:
        return rows
    on, which = np.unique(rows.since if days is None else days, return_inverse=True)
    rates = np.array([rate_of(cession, int(day), reference) for day in on])[which]
    return rows * np.where(rows.kind == Kind.COVERAGE_UNITS, 1, rates)


def _ceded(cession: Cession, period: Period) -> Flows:
    """Of the contracts recognised in the period."""
    group = cession.group
    edges = group.by_ratios.contract.searchsorted([group.contracts.count(day) for day in period])
    own = group.by_ratios[slice(*edges)]
    own = own[cession.shares[own.contract] != 0].summed(cession.shares, group.contracts.day)
    stated = (
        group.of_contracts(r, period) for r in (group.flows, ceded_before_transition(cession))
    )
    by_ratios = from_recognition(group, own.rows(group.ratios, group.years))
    return cession.ceded(SharedRows(joined([*stated, by_ratios]), BY_ROW))


def ceded_before_transition(cession: Cession) -> Flows:
    """Takes out the covered opening premium, where the treaty's own opening balance holds it.

    A treaty that takes the part of a whole premium within its dates is given the rest of that.
    """
    group, treaty, first = cession.group, cession.treaty, cession.group.contracts.at(0)
    if not (given := group.transition):
        return NO_FLOWS
    day, own = first.recognised, treaty.terms.get("transition")
    rows = first.flows.only(Kind.PREMIUM).not_before(day)
    if own and day <= treaty.recognised and own.get("premiums_included"):
        rows = -rows
    elif own and day <= treaty.recognised and group.model == "paa":
        due = given.get("premiums_due", {})
        amounts = [-float(amount) for amount in due.values()]
        rest = -float(opening_premium(first)) - sum(amounts)
        rows = Flows.of(Kind.PREMIUM, [rest, *amounts], [day, *map(day_of, due)])
    elif not (own or cession.attaches) and (premium := OpeningPremium.of(group)):
        ahead = 0 if group.model == "paa" else premium.unearned - rows.total()
        rows = Flows.of(Kind.PREMIUM, [premium.earned + ahead], day)
    else:
        return NO_FLOWS
    return rows.tagged(since=day, contract=first.index)


def _future_business(treaty: Contract) -> Iterator[tuple[int, Flows]]:
    """Nothing of it falls due while it is unwritten: it is replaced, or it lapses."""
    for tranche in sorted(treaty.terms.get("future_business", ()), key=lambda t: t["until"]):
        until = day_of(tranche["until"])
        rows = flows_of(tranche["estimates"], until).not_before(until)
        start = np.maximum(rows.start, until)
        yield until, Flows.of(rows.kind, rows.amount, rows.due, start=start, pay=rows.pay)


def _in_force(cession: Cession) -> Flows:
    day, group = cession.treaty.recognised, cession.group
    before, parts = Period(0, day - 1), [_ceded(cession, Period(0, day))]
    changes = group.changes.by_contract(before, *[Kind.PREMIUM] * (not cession.attaches))
    own = cession.ceded_by_contract(changes)
    parts.append(own[~own.is_part & ~own.implied].rows.gathered())
    for update, ceded in cession.ceded_updates(before):
        parts += () if update.implied else map(ceded, update.parts)
    by_ratios = NOTHING_IMPLIED
    for about, implied in group.changes_by_ratios:
        if isinstance(about, ContractChanges):
            earlier = about.contract[about.day < day]
            by_ratios = by_ratios.joined(*(p[np.isin(p.contract, earlier)] for p in implied))
        elif about.day < day:
            by_ratios = by_ratios.joined(*implied)
    by_ratios = by_ratios[cession.shares[by_ratios.contract] != 0].summed(cession.shares)
    return joined(
        [*parts, cession.ceded(SharedRows(by_ratios.rows(group.ratios, group.years), BY_ROW))]
    )


def first_flows(treaty: Contract, cessions: list[Cession], reference: ReferenceData) -> Flows:
    """From the business written by its recognition, and that still to be written (34)."""
    day = treaty.recognised
    rows = [flows for until, flows in _future_business(treaty) if until >= day]
    return joined(rows + [_converted(_in_force(c), c, day, reference) for c in cessions])


def follow_under_general_model(
    group: Group, treaty: Contract, cessions: list[Cession], reference: ReferenceData
) -> None:
    """Business written later, and every later change in it, changes the treaty's estimates."""

    def add(day: int, seqs: tuple[int, ...], cause: Cause, detail: str, rows: Flows) -> Change:
        rows = rows.not_before(day).tagged(since=treaty.recognised)
        change = Change(
            day, seqs, cause, detail, [SharedRows(rows, {treaty.index: 1.0})], treaty.end
        )
        if len(rows):
            group.changes.add(change)
        return change

    carried: list[ForeignPart] = []

    def convert(rows: Flows, cession: Cession, day: int) -> Flows:
        currency = cession.group.portfolio.currency
        if currency != treaty.portfolio.currency:
            part = SharedRows(rows.tagged(since=treaty.recognised), {treaty.index: 1.0})
            carried.append(ForeignPart(currency, day, part, rate_of(cession, day, reference)))
        return _converted(rows, cession, day, reference)

    for cession in cessions:
        expand_ratios(cession.group, reference.policies)
        if cession.group.portfolio.currency != treaty.portfolio.currency:
            convert(_in_force(cession), cession, treaty.recognised)
    written: list[tuple[int, float]] = []
    attaching = sorted(
        (day, place, cession.indexes[own])
        for place, cession in enumerate(cessions)
        for day, own in by_key(cession.group.contracts.day[cession.indexes])
        if day > treaty.recognised
    )
    for day, place, indexes in attaching:
        cession = cessions[place]
        rows = convert(_ceded(cession, Period(day - 1, day)), cession, day)
        seqs = tuple(cession.group.contracts.written.seq[indexes].tolist())
        add(day, seqs, "attachment", "business written", rows)
        written.append((day, rows.only(Kind.CLAIM).total()))
    follow_cover(group, treaty, cessions)
    for cession in cessions:
        first_days = cession.group.contracts.written.coverage_start
        for change, ceded, moved in cession.ceded_changes():
            if change.day >= treaty.recognised:
                rows = joined([*map(ceded, change.parts), moved]).compacted()
                cause = _CEDED_CAUSE.get(change.cause, change.cause)
                rows = convert(rows, cession, change.day)
                prepaid = 0.0
                if cause == "endorsement":
                    gross = joined(map(ceded, _prepaid_when_ended(cession.group, change)))
                    gross = _converted(gross, cession, change.day, reference)
                    prepaid = count_prepayments_early(group, rows, gross, change.day)
                    rows = joined([rows, Flows.of(Kind.PREMIUM, [0.0] * bool(prepaid), change.day)])
                own = add(change.day, change.seqs, cause, change.detail, rows)
                own.follows, own.on_overdue = cession.group.name, change.on_overdue
                own.prepaid = prepaid
                own.before_cover = change.cause == "cancellation" and any(
                    change.day < first_days[index] for index in next(iter(change.parts)).contracts
                )
        if any(write_off.implied for write_off in cession.group.write_offs):
            _follow_returns(group, treaty, cession, reference)
    revalue(group, carried, reference)
    # What was expected gives way to what is written, and lapses when its time is up.
    start = treaty.recognised
    for until, rows in _future_business(treaty):
        left, size = 1.0, rows.only(Kind.CLAIM).total()
        steps = [(d, c / size) for d, c in written if start < d <= until and size > 0]
        for day, share in [*steps, (until, 1.0)] if until >= treaty.recognised else ():
            gone, left = min(share, left), max(left - share, 0)
            rest = rows * -gone
            add(day, (treaty.seq,), "attachment", "business written", rest[rest.amount != 0])
        start = max(start, until)


def _follow_returns(
    group: Group, treaty: Contract, cession: Cession, reference: ReferenceData
) -> None:
    """Premium that is refunded changes no estimate, but is no longer ceded."""
    changes = changes_with_receipts(cession.group, reference.policies, refunds_only=True)
    returns = cession.ceded_by_contract(changes)[changes.from_cash]
    for day, places in by_key(np.maximum(returns.day, treaty.recognised)):
        amount = -_converted(returns[places].rows.gathered(), cession, day, reference).total()
        if abs(amount) > 1e-9:
            seq = max(returns.seqs[places[-1]], default=treaty.seq)
            group.premiums_returned.add(Actual(day, seq, Kind.PREMIUM, treaty.index, amount))


def follow_cover(group: Group, treaty: Contract, cessions: list[Cession]) -> None:
    """A risks-attaching treaty lasts as long as the contracts under it, or to its own end."""
    parts, count = [], 0
    for cession in (each for each in cessions if each.attaches):
        contracts, changes = cession.group.contracts, cession.group.cover_changes.rows
        first = CoverChanges(contracts.day, contracts.index, contracts.end)
        own = first.joined(changes)
        own = own[cession.shares[own.contract] != 0]
        parts.append(
            CoverChanges(np.maximum(own.day, treaty.recognised), own.contract + count, own.end)
        )
        count += len(contracts)
    if not parts:
        return
    steps, ends, last = parts[0].joined(*parts[1:]), np.zeros(count, dtype=np.int64), treaty.end
    for day, places in by_key(steps.day):
        changed = steps.contract[places]
        shortens = (ends[changed] == last).any()
        ends[changed] = steps.end[places]
        now = max(treaty.end, int(ends.max())) if shortens else max(last, int(ends[changed].max()))
        if now != last:
            group.cover_changes.add(CoverChange(day, treaty.index, now))
        last = now


def _prepaid_when_ended(group: Group, change: Change) -> Iterator[SharedRows]:
    if change.cause in ("cancellation", "transfer") and not change.implied:
        for index in {i for part in change.parts for i in part.contracts} & {
            *group.prepaid_at_ending
        }:
            yield SharedRows(group.prepaid_at_ending[index], {index: 1.0})


# The treaty itself is not derecognised, nor hedged, when the business under it is.
_CEDED_CAUSE: dict[Cause, Cause] = {
    "cancellation": "endorsement",
    "transfer": "endorsement",
    "hedged": "financial",
}
