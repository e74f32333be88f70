"""A quota share's expected flows, derived from those of the business it covers."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from projections.clock import Period, day_of
from projections.flows import NO_FLOWS, Flows, Kind, joined
from projections.history.cash import opening_premium
from projections.history.cession import Cession
from projections.history.contract import Contract, days, in_contract_order, spans_of
from projections.history.foreign import Carried, revalue
from projections.history.group import Actual, Cause, Change, CoverChange, Group
from projections.history.premiums import count_prepayments_early
from projections.history.receipts import changes_with_receipts
from projections.history.recognition import admit
from projections.history.series import flows_of
from projections.history.setting import Setting
from projections.history.shares import BY_ROW, Part


def rate_of(cession: Cession, day: int, setting: Setting) -> float:
    treaty, currency = cession.treaty, cession.group.portfolio.currency
    return float(setting.rate(treaty.event, currency, treaty.portfolio.currency, day))


def _converted(flows: Flows, cession: Cession, day: int, setting: Setting) -> Flows:
    rate = rate_of(cession, day, setting)
    return flows if rate == 1 else flows * (1 + (rate - 1) * (flows.kind != Kind.COVERAGE_UNITS))


def at_own_rates(cession: Cession, rows: Flows, setting: Setting) -> Flows:
    """Each row converted at the rate of its `since`."""
    if cession.group.portfolio.currency == cession.treaty.portfolio.currency:
        return rows
    on, which = np.unique(rows.since, return_inverse=True)
    rates = np.array([rate_of(cession, int(day), setting) for day in on])[which]
    return rows * np.where(rows.kind == Kind.COVERAGE_UNITS, 1, rates)


def _ceded(cession: Cession, period: Period) -> Flows:
    """Of the contracts recognised in the period, each row under its own."""
    group = cession.group
    parts = group.flows, group.implied, _ceded_before_transition(cession)
    return cession.ceded(Part(joined(group.of_contracts(rows, period) for rows in parts), BY_ROW))


def _ceded_before_transition(cession: Cession) -> Flows:
    """Takes out the covered opening premium, where the treaty's own opening balance holds it."""
    first, treaty = cession.group.contracts.items[0], cession.treaty
    both = "transition" in first.event.body and "transition" in treaty.event.body
    if not (both and cession.group.model == "paa" and first.recognised <= treaty.recognised):
        return NO_FLOWS
    amount, day = -float(opening_premium(first)), first.recognised
    return Flows.of(Kind.PREMIUM, [amount], day, since=day, contract=first.index)


def _future_business(treaty: Contract) -> Iterator[tuple[int, Flows]]:
    """Nothing of it falls due while it is unwritten: it is replaced, or it lapses."""
    for tranche in sorted(treaty.event.body.get("future_business", ()), key=lambda t: t["until"]):
        until = day_of(tranche["until"])
        rows = flows_of(tranche["estimates"], until).not_before(until)
        start = np.maximum(rows.start, until)
        yield until, Flows.of(rows.kind, rows.amount, rows.due, start=start, pay=rows.pay)


def _in_force(cession: Cession) -> Flows:
    day = cession.treaty.recognised
    parts = [_ceded(cession, Period(0, day))]
    for change, ceded, moved in cession.ceded_changes(cession.group.changes.through(day - 1)):
        parts += [*map(ceded, change.parts), moved]
    return joined(parts)


def first_flows(treaty: Contract, cessions: list[Cession], setting: Setting) -> Flows:
    """From the business written by its recognition, and that still to be written (34)."""
    day = treaty.recognised
    rows = [flows for until, flows in _future_business(treaty) if until >= day]
    return joined(rows + [_converted(_in_force(c), c, day, setting) for c in cessions])


def follow_under_general_model(
    group: Group, treaty: Contract, cessions: list[Cession], setting: Setting
) -> None:
    """Business written later, and every later change in it, changes the treaty's estimates."""

    def add(day: int, seqs: tuple[int, ...], cause: Cause, detail: str, rows: Flows) -> Change:
        rows = rows.not_before(day).tagged(since=treaty.recognised)
        change = Change(day, seqs, cause, detail, [Part(rows, {treaty.index: 1.0})], treaty.end)
        if len(rows):
            group.changes.add(day, change)
        return change

    carried: list[Carried] = []

    def convert(rows: Flows, cession: Cession, day: int) -> Flows:
        currency = cession.group.portfolio.currency
        if currency != treaty.portfolio.currency:
            part = Part(rows.tagged(since=treaty.recognised), {treaty.index: 1.0})
            carried.append(Carried(currency, day, part, rate_of(cession, day, setting)))
        return _converted(rows, cession, day, setting)

    for cession in cessions:
        if cession.group.portfolio.currency != treaty.portfolio.currency:
            convert(_in_force(cession), cession, treaty.recognised)
    written: list[tuple[int, float]] = []
    attaching: dict[int, dict[Cession, list[Contract]]] = defaultdict(lambda: defaultdict(list))
    for cession in cessions:
        for contract in cession.contracts:
            attaching[contract.recognised][cession].append(contract)
    for recognised, by_cession in sorted(attaching.items()):
        day = max(recognised, treaty.recognised)
        for cession, contracts in by_cession.items():
            if recognised > treaty.recognised:
                rows = convert(_ceded(cession, Period(day - 1, day)), cession, day)
                seqs = tuple(contract.event.seq for contract in contracts)
                add(day, seqs, "attachment", "business written", rows)
                written.append((day, rows.only(Kind.CLAIM).total()))
    _follow_cover(group, treaty, cessions)
    for cession in cessions:
        for change, ceded, moved in cession.ceded_changes(cession.group.changes):
            if change.day >= treaty.recognised:
                rows = joined([*map(ceded, change.parts), moved]).compacted()
                cause = _CEDED_CAUSE.get(change.cause, change.cause)
                rows = convert(rows, cession, change.day)
                prepaid = 0.0
                if cause == "endorsement":
                    gross = joined(map(ceded, _prepaid_when_ended(cession.group, change)))
                    gross = _converted(gross, cession, change.day, setting)
                    prepaid = count_prepayments_early(group, rows, gross, change.day)
                    rows = joined([rows, Flows.of(Kind.PREMIUM, [0.0] * bool(prepaid), change.day)])
                own = add(change.day, change.seqs, cause, change.detail, rows)
                own.follows, own.on_overdue = cession.group.name, change.on_overdue
                own.prepaid = prepaid
                own.before_cover = change.cause == "cancellation" and any(
                    change.day < cession.group.first_days[index] for index in change.parts[0].shares
                )
        if any(write_off.implied for write_off in cession.group.write_offs):
            _follow_returns(group, treaty, cession, setting)
    revalue(group, carried, setting)
    # What was expected gives way to what is written, and lapses when its time is up.
    start = treaty.recognised
    for until, rows in _future_business(treaty):
        left, size = 1.0, rows.only(Kind.CLAIM).total()
        steps = [(d, c / size) for d, c in written if start < d <= until and size > 0]
        for day, share in [*steps, (until, 1.0)] if until >= treaty.recognised else ():
            gone, left = min(share, left), max(left - share, 0)
            rest = rows * -gone
            add(day, (treaty.event.seq,), "attachment", "business written", rest[rest.amount != 0])
        start = max(start, until)


def _follow_returns(group: Group, treaty: Contract, cession: Cession, setting: Setting) -> None:
    """Premium that is refunded changes no estimate, but is no longer ceded."""
    changes = changes_with_receipts(cession.group, setting.policies, refunds_only=True)
    for change, ceded, moved in cession.ceded_changes(changes):
        if change.from_cash:
            day, rows = (
                max(change.day, treaty.recognised),
                joined([*map(ceded, change.parts), moved]),
            )
            amount = -_converted(rows, cession, day, setting).total()
            if abs(amount) > 1e-9:
                seq = max(change.seqs, default=treaty.event.seq)
                group.premiums_returned.add(
                    day, Actual(day, seq, Kind.PREMIUM, treaty.index, amount)
                )


def _follow_cover(group: Group, treaty: Contract, cessions: list[Cession]) -> None:
    """A risks-attaching treaty lasts as long as the contracts under it, or to its own end."""
    steps: dict[int, list[tuple[Contract, int]]] = defaultdict(list)
    for cession in (each for each in cessions if each.attaches):
        for contract in cession.contracts:
            steps[max(contract.recognised, treaty.recognised)].append((contract, contract.end))
        for day, index, end in cession.group.cover_changes:
            if cession.shares[index]:
                steps[max(day, treaty.recognised)].append(
                    (cession.group.contracts.items[index], end)
                )
    ends: dict[Contract, int] = {}
    last = treaty.end
    for day, changed in sorted(steps.items()):
        shortens = any(ends.get(contract) == last for contract, _ in changed)
        ends.update(changed)
        now = (
            max(treaty.end, *ends.values())
            if shortens
            else max(last, *(ends[c] for c, _ in changed))
        )
        if now != last:
            group.cover_changes.add(day, CoverChange(day, treaty.index, now))
        last = now


def _prepaid_when_ended(group: Group, change: Change) -> Iterator[Part]:
    if change.cause in ("cancellation", "transfer") and not change.implied:
        for index in {i for part in change.parts for i in part.shares} & {*group.prepaid_at_ending}:
            yield Part(group.prepaid_at_ending[index], {index: 1.0})


# The treaty itself is not derecognised, nor hedged, when the business under it is.
_CEDED_CAUSE: dict[Cause, Cause] = {
    "cancellation": "endorsement",
    "transfer": "endorsement",
    "hedged": "financial",
}


def _kinds_earned_by(group: Group, setting: Setting) -> tuple[Kind, ...]:
    """What a cession needs of the covered contract's estimates to earn its premium alike."""
    by_risk = setting.policies.ever(group.portfolio.name, "paa_earning", "risk_pattern")
    return (Kind.PREMIUM, Kind.CLAIM, Kind.COVERAGE_UNITS) if by_risk else (Kind.PREMIUM,)


def admit_cessions(
    group: Group, cessions: list[Cession], setting: Setting
) -> dict[tuple[Cession, int], Contract]:
    """Under the PAA each contract ceded is earned over its own cover, so it stands on its own."""
    ceded = {}
    for cession in cessions:
        treaty, under = cession.treaty, cession.group
        implied = under.implied if under.model != "paa" else NO_FLOWS
        rows = joined([under.flows, implied]).only(*_kinds_earned_by(group, setting))
        rows = joined([rows, _ceded_before_transition(cession)])
        rows = in_contract_order(cession.ceded(Part(rows, BY_ROW)))
        recognised = np.maximum(days(under.contracts.days), treaty.recognised)
        rows = at_own_rates(cession, rows.tagged(since=recognised[rows.contract]), setting)
        spans, premiums = (
            spans_of(rows, len(recognised)),
            rows.only(Kind.PREMIUM).by_contract(len(recognised)),
        )
        starts, ends = (edges.tolist() for edges in cession.spans(under.ends(0)))
        for contract in cession.contracts:
            at = contract.index
            cover = starts[at], ends[at], int(recognised[at])
            name = f"{treaty.name}/{contract.name}"
            ceded[cession, at] = Contract(
                name,
                treaty.event,
                treaty.portfolio,
                *cover,
                treaty.stated,
                spans[at],
                premiums[at],
                is_derived=True,
                covered_seq=contract.event.seq,
            )
    admit(group, list(ceded.values()))
    return ceded


def follow_under_paa(
    group: Group, ceded: dict[tuple[Cession, int], Contract], setting: Setting
) -> None:
    kinds = _kinds_earned_by(group, setting)
    for cession in dict.fromkeys(cession for cession, _ in ceded):
        changes = changes_with_receipts(cession.group, setting.policies)
        for change, cede, moved in cession.ceded_changes(changes):
            found = [(index, moved) for index in moved.contract.tolist()]
            for flows, shares in change.parts:
                is_ignored = change.implied and cession.group.model == "paa"
                part = Part(NO_FLOWS if is_ignored else flows.only(*kinds), shares)
                covered = (i for i in shares if (cession, i) in ceded) if len(part.flows) else ()
                found += [(index, cede(part.of([index]))) for index in covered]
            _follow_change(group, ceded, cession, change, found, setting)
        for day, index, end in cession.group.cover_changes:
            if own := ceded.get((cession, index)):
                last = end if cession.attaches else min(end, cession.treaty.end)
                group.cover_changes.add(day, CoverChange(day, own.index, last))


def _follow_change(
    group: Group,
    ceded: dict[tuple[Cession, int], Contract],
    cession: Cession,
    change: Change,
    found: list[tuple[int, Flows]],
    setting: Setting,
) -> None:
    """`found` pairs the index of a covered contract with what the change cedes of it."""
    by_contract: dict[int, list[Flows]] = defaultdict(list)
    for index, rows in found:
        by_contract[index].append(rows)
    detail = change.detail if change.is_exchange_difference else ""
    for index, parts in by_contract.items():
        if own := ceded.get((cession, index)):
            day = max(change.day, own.recognised)
            part = Part(_converted(joined(parts), cession, day, setting), {own.index: 1.0})
            about = change.seqs, change.cause, detail, [part], own.end
            follows = Change(day, *about, from_cash=change.from_cash, on_overdue=change.on_overdue)
            group.changes.add(day, follows)
