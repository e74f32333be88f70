"""Endorsements and endings, applied to many contracts at once, each on its own day."""

from dataclasses import replace

import numpy as np

from projections.basis.clock import ALL_DAYS, NEVER, Floats, Ints, years_table
from projections.basis.columns import objects
from projections.basis.flows import NO_FLOWS, POOLED, Flows, Kind, joined
from projections.contracts.cash import TRANSFER_STEPS, paid_to_end, settle
from projections.contracts.changes import CAUSES, ContractChanges
from projections.contracts.group import Group, ImpliedChange, WriteOff
from projections.contracts.implied import Implied, implied
from projections.contracts.logs import Cash, CoverChanges
from projections.contracts.ratios import RATIO_KINDS
from projections.contracts.recognition import brought_in
from projections.contracts.register import Targeted
from projections.contracts.series import expanded
from projections.contracts.unrecognised import refuse_after_ending
from projections.contracts.working_estimates import WorkingEstimates
from projections.facts.tables import NO_NAME, Alterations, Type

_ENDED_AS = objects(each.name.lower().removeprefix("contract_") for each in Type)
# Returns shared with another group are the whole group's, so they stay.
_ENDED_WITH_IT = tuple(kind for kind in Kind if kind != Kind.SHARED_RETURN)


def alter(now: WorkingEstimates, own: Targeted[Alterations]) -> None:
    """No two of these are for one contract."""
    contracts = now.group.contracts
    has_ended = contracts.derecognised[own.index] < NEVER
    for place in has_ended.nonzero()[0].tolist():
        contract = contracts.at(int(own.index[place]))
        refuse_after_ending(int(own.events.seq[place]), contract, now.reference)
    is_endorsed = own.events.type == Type.CONTRACT_ENDORSED
    is_derived = contracts.is_derived[own.index] & ~is_endorsed & ~has_ended
    if (is_layer := contracts.written.giving("layer")).any():
        is_derived |= is_layer[own.index] & (~is_endorsed | (own.events.coverage_end != 0))
    for seq in own.events.seq[is_derived].tolist():
        remedy = "Reverse the treaty, and recognise it with its true coverage_end"
        now.refuse(seq, "contract", "is a derived treaty", remedy)
    for step, chosen in (
        (_endorse, is_endorsed & ~is_derived),
        (_derecognise, ~is_endorsed & ~is_derived),
    ):
        if (chosen := chosen & ~has_ended).any():
            step(now, own[chosen])


def _changes(
    now: WorkingEstimates, own: Targeted[Alterations], days: Ints, rows: Flows
) -> ContractChanges:
    """A row's `contract` is its event's place."""
    events, names = own.events, now.reference.names
    rows = rows.tagged(since=own.recognised[rows.contract])
    seqs, ends = objects(zip(events.seq.tolist(), strict=True)), now.ends[own.index]
    changes = ContractChanges.of(days, own.index, seqs, "endorsement", rows, ends)
    is_endorsed = events.type == Type.CONTRACT_ENDORSED
    changes.cause[~is_endorsed] = CAUSES.index("transfer")
    changes.cause[events.type == Type.CONTRACT_CANCELLED] = CAUSES.index("cancellation")
    changes.detail[:] = np.where(is_endorsed, "endorsement", _ENDED_AS[events.type])
    labelled = events.label != NO_NAME
    changes.detail[labelled] = objects(names[key] for key in events.label[labelled].tolist())
    return changes


def _record(now: WorkingEstimates, changes: ContractChanges, *by_ratios: Implied) -> None:
    now.group.changes.extend(changes[changes.rows.count > 0])
    if any(map(len, by_ratios)):
        about = replace(changes, implied=np.ones(len(changes), dtype=np.bool_))
        now.group.changes_by_ratios.append(ImpliedChange(about, list(by_ratios)))


def _endorse(now: WorkingEstimates, own: Targeted[Alterations]) -> None:
    """Its estimates add to those that stand (73)."""
    group, events, at = now.group, own.events, own.index
    days = np.maximum(events.day, own.recognised)
    starts, before = np.maximum(days, group.starts[at]), now.ends[at]
    ends = now.ends[at] = np.where(events.coverage_end, events.coverage_end, before)
    extra = expanded(events.estimates, starts)
    extra = extra.not_before(days[extra.contract])
    if group.commission_on_net.any():  # 86(b)
        net = 1 - group.contracts.commission()[at[extra.contract]]
        extra *= np.where(extra.kind == Kind.PREMIUM, net, 1)
    extra, converted = _by_currency(now, own, days, extra)
    if len(moved := np.flatnonzero(ends != before)):
        group.cover_changes.extend(CoverChanges(days, at, ends)[moved])
        # The premium is spread anew even if none is added, and treaties must follow that.
        spread = Flows.of(Kind.PREMIUM, np.zeros(len(moved)), days[moved], contract=moved)
        units = _more_units(now, at[moved], before[moved])
        extra = joined([extra, spread, units.tagged(contract=moved[units.contract])])
    now.stated.add(at, days, extra)
    extra = joined([extra, *converted]) if converted else extra
    by_ratios = []
    is_on_ratios = (group.contracts.claims_stated_from[at] > days) & (starts <= ends)
    if now.with_ratios and len(on := np.flatnonzero(is_on_ratios)):
        if len(moved := on[ends[on] != before[on]]):
            by_ratios += _stretch_ratios(now, at[moved], days[moved], starts[moved], before[moved])
        added = extra.only(Kind.PREMIUM).by_contract(len(own))
        by_ratios.append(_add_to_ratios(now, at[on], days[on], starts[on], added[on]))
    _record(now, _changes(now, own, days, extra), *by_ratios)


def _by_currency(
    now: WorkingEstimates, own: Targeted[Alterations], days: Ints, extra: Flows
) -> tuple[Flows, list[Flows]]:
    """The rows in the group's currency, and each other currency's at the rate of their day."""
    _, series = own.events.estimates.listed()
    keys, names = series.currency.repeat(series.count), now.reference.names
    is_foreign = (keys != NO_NAME) & (keys != names.key(now.foreign.home))
    if not is_foreign.any():
        return extra, []
    # A refund is owed, and a first measurement is made, in the group's currency alone.
    is_refund = (
        (extra.kind == Kind.PREMIUM) & (extra.amount < 0) & (extra.due <= days[extra.contract])
    )
    is_early = (own.events.day <= own.recognised)[extra.contract]
    for rows, message, remedy in (
        (
            is_refund,
            "returns premium at once in another currency",
            "Give the refund in the portfolio's currency",
        ),
        (
            is_early,
            "has a foreign series by the day of recognition",
            "Give it among the contract's own estimates",
        ),
    ):
        for seq in np.unique(own.events.seq[extra.contract[rows & is_foreign]]).tolist():
            now.refuse(seq, "estimates", message, remedy)
    others = np.unique(keys[is_foreign]).tolist()
    converted = [now.foreign.add(own, days, names[key], extra[keys == key]) for key in others]
    return extra[~is_foreign], converted


def _more_units(now: WorkingEstimates, at: Ints, before: Ints) -> Flows:
    """Default coverage units go on at their first rate to the new end of cover."""
    contracts, years, kind = now.group.contracts[at], now.group.years, Kind.COVERAGE_UNITS
    span, ends = np.maximum(years[contracts.end] - years[contracts.start], 1 / 365), now.ends[at]
    rates = contracts.estimates.gathered().only(kind).by_contract(len(at)) / span
    units, places = rates * (years[ends] - years[before]), np.arange(len(at))
    days = {"start": np.minimum(before, ends), "contract": places}
    return Flows.of(kind, units, np.maximum(before, ends), **days)[~contracts.states(kind)]


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.where(below > 0, above / np.where(below > 0, below, 1), 1)


def _stretch_ratios(
    now: WorkingEstimates, at: Ints, days: Ints, starts: Ints, old_ends: Ints
) -> list[Implied]:
    """The claims on the unearned premium are spread to the new end of cover, as it is."""
    # Ratios spread a premium by months, whatever the day count.
    first, today, old, new = years_table("months")[
        np.stack((now.group.starts[at], starts, old_ends, now.ends[at]))
    ]
    unearned = _ratio(np.maximum(old - today, 0), old - first)
    now.premiums[at] *= unearned * _ratio(new - first, new - today)
    cleared = now.implied.clear(at, days, *RATIO_KINDS)
    return [cleared, now.implied.add(now.by_ratios(at, days))]


def _add_to_ratios(
    now: WorkingEstimates, at: Ints, days: Ints, starts: Ints, premiums: Floats
) -> Implied:
    group, ends, months = now.group, now.ends[at], years_table("months")
    whole = _ratio(months[ends] - months[group.starts[at]], months[ends] - months[starts])
    # A return premium takes risk away, as it does claims.
    signs = np.ones(len(group.contracts))
    signs[at[premiums * now.premiums[at] < 0]] = -1
    now.premiums[at] += premiums * whole * bool(group.ratios)
    more = implied(group.contracts, group.ratios, at, days, (premiums * signs[at], starts, ends))
    return now.implied.add(replace(more, sign=signs[more.contract]))


def _derecognise(now: WorkingEstimates, own: Targeted[Alterations]) -> None:
    """Its cash flows and coverage units go (76), net of what is paid to be rid of them (77)."""
    group, events, at, days = now.group, own.events, own.index, own.events.day
    removed, places = now.stated.remove(at, days, *_ENDED_WITH_IT), np.arange(len(own))
    unrecovered = removed.only(Kind.ACQUISITION_RECOVERY).by_contract(len(own))
    paid = paid_to_end(events, group)
    # An instalment that was prepaid has gone with the rest, but its cash is in hand.
    prepaid = np.zeros(len(own))
    for place, index in enumerate(at.tolist()) if group.prepaid_at_ending else ():
        prepaid[place] = group.prepaid_at_ending.get(index, NO_FLOWS).total()
    gone, is_cancelled = [-removed, now.foreign.remove(own)], events.type == Type.CONTRACT_CANCELLED
    waived = np.zeros(len(own))
    if (is_void := is_cancelled & (days < group.contracts.written.coverage_start[at])).any():
        waived[is_void] = _waive_premiums(group, own[is_void], prepaid[is_void])
    if (is_sold := events.type == Type.CONTRACT_TRANSFERRED).any():
        to_come = -joined(gone).only(Kind.PREMIUM).by_contract(len(own)) - prepaid
        _note_prices(now, own[is_sold], to_come[is_sold])
    rows = [
        *gone,
        Flows.of(Kind.PREMIUM, prepaid - paid.value - waived, days, contract=places),
        Flows.of(Kind.ACQUISITION_RECOVERY, unrecovered, days, contract=places),
    ]
    transfers = np.flatnonzero(~is_cancelled)
    for place, price in zip(transfers.tolist(), paid[transfers].negated().decimals(), strict=True):
        when, step = (int(days[place]), int(events.seq[place])), TRANSFER_STEPS[events.type[place]]
        settle(group, int(at[place]), Cash(*when, Kind.PREMIUM, step, price))
    group.contracts.derecognised[at], now.ends[at] = days, np.minimum(days, now.ends[at])
    group.cover_changes.extend(CoverChanges(days, at, now.ends[at]))
    _record(now, _changes(now, own, days, joined(rows)), now.implied.clear(at, days, *RATIO_KINDS))


def _to_their_days(group: Group, rows: Flows, own: Targeted[Alterations]) -> Floats:
    """For each event: its contract's premiums among the rows, as far as they are due by then."""
    days = np.zeros(len(group.contracts) + 1, dtype=np.int64)
    days[own.index] = own.events.day
    rows = rows[(rows.kind == Kind.PREMIUM) & (rows.due <= days[rows.contract])]
    return rows.by_contract(len(days))[own.index]


def _note_prices(now: WorkingEstimates, own: Targeted[Alterations], to_come: Floats) -> None:
    """A reinsurer gives back its share of the unearned premium at most (63)."""
    group, at, years = now.group, own.index, now.group.years
    received, ends = _to_their_days(group, group.actuals.rows.flows, own), years[now.ends[at]]
    whole = np.maximum(group.premiums[at], received + to_come)
    whole += brought_in(group, "unearned_premium")[at]
    left = (ends - years[own.events.day]) / np.maximum(ends - years[group.starts[at]], 1e-9)
    beyond = own.events.amount.value - np.maximum(whole * np.clip(left, 0, 1) - to_come, 0)
    group.paid_beyond_premium |= zip(
        at[beyond > 0].tolist(), beyond[beyond > 0].tolist(), strict=True
    )


def _waive_premiums(group: Group, own: Targeted[Alterations], prepaid: Floats) -> Floats:
    """No premium stays due for a cover that never began (74, B120).

    Gives what is known to be unpaid, which is a change for future service (B96(a)). Where other
    cash may have paid it, it is written off instead, as far as the group has not had it.
    """
    events, actuals = own.events, group.actuals.rows.only(Kind.PREMIUM)
    changes = group.changes.by_contract(ALL_DAYS, Kind.PREMIUM).by_contract(Kind.PREMIUM)
    due = _to_their_days(group, joined([group.flows, changes]), own)
    amounts = np.maximum(due - events.amount.value, 0)
    # By contract, with the group's own last: the first day on which that becomes unclear.
    unclear = np.append(np.where(group.contracts.has_foreign, 0, NEVER), NEVER)
    unclear[POOLED] = actuals.day[actuals.contract == POOLED].min(initial=NEVER)
    for day, write_off in zip(group.write_offs.days, group.write_offs, strict=True):
        unclear[write_off.contract] = min(unclear[write_off.contract], day)
    is_unclear = np.minimum(unclear[own.index], unclear[POOLED]) <= events.day
    columns = (
        each[is_unclear & (amounts > 0)] for each in (events.day, events.seq, own.index, amounts)
    )
    for day, seq, index, amount in zip(*(column.tolist() for column in columns), strict=True):
        group.write_offs.add(day, WriteOff(seq, index, amount, implied=True, waived=True))
    unpaid = amounts + prepaid - _to_their_days(group, actuals.flows, own)
    return np.where(is_unclear, 0, np.clip(unpaid, 0, amounts))
