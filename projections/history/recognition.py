"""Contracts recognised, placed in their groups, and given the rows that no event states."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from projections.clock import NEVER, Floats
from projections.flows import POOLED, Flows, Kind, joined
from projections.history.contract import Contract, days, gathered, in_contract_order, spans_of
from projections.history.contracts import convert_at_recognition, revise_before_recognition
from projections.history.events import Dated
from projections.history.group import Group
from projections.history.grouping import (
    buckets,
    check_cohort,
    first_due,
    group_name,
    profitability,
    stated_recognition,
)
from projections.history.implied import implied
from projections.history.register import Register
from projections.history.setting import Portfolio, Setting


def updates_by_contract(setting: Setting) -> dict[str, list[Dated]]:
    updates: dict[str, list[Dated]] = defaultdict(list)
    events = setting.events.of("assumptions_updated")
    for update in sorted(events, key=lambda e: (e.day, e.body.get("run", 0), e.seq)):
        updates[update.body.get("contract", "")].append(update)
    return updates


def recognise_issued(contracts: Sequence[Contract], setting: Setting) -> dict[Contract, str]:
    """Sets each one's day of recognition (25), and gives the buckets of those that need one."""
    updates = updates_by_contract(setting)
    found: dict[Contract, str] = {}
    by_portfolio: dict[str, list[Contract]] = defaultdict(list)
    for contract, due in zip(contracts, first_due(contracts).tolist(), strict=True):
        contract.recognised = stated_recognition(contract) or due
        if contract.recognised > contract.event.day or "group" not in contract.event.body:
            by_portfolio[contract.portfolio.name].append(contract)
    for tested in by_portfolio.values():
        portfolio: Portfolio = tested[0].portfolio
        test = profitability(tested, [contract.event.day for contract in tested], setting)
        found.update(zip(tested, buckets(portfolio, test), strict=True))
        for place in np.flatnonzero(test.is_net_outflow):
            contract = tested[place]
            contract.recognised = stated_recognition(contract) or contract.event.day  # 25(c)
        _follow_until_recognised(tested, updates, setting)
        for contract, due in zip(tested, first_due(tested).tolist(), strict=True):
            contract.is_early = contract.recognised < due and not stated_recognition(contract)
    return found


def _follow_until_recognised(
    contracts: list[Contract], updates: Mapping[str, list[Dated]], setting: Setting
) -> None:
    """An update, a curve or new ratios can make a contract onerous while it waits (25(c))."""
    contracts = [c for c in contracts if c.recognised > c.event.day]
    if not contracts:
        return
    portfolio = contracts[0].portfolio
    ratios = setting.events.of("ratios_set")
    market = {event.day for event in ratios if event.body["portfolio"] == portfolio.name}
    market.update(portfolio.curve.published.days)
    updated: dict[int, list[Contract]] = defaultdict(list)
    for contract in contracts:
        for day in {update.day for update in updates.get(contract.name, ())}:
            updated[day].append(contract)
    issued = days([contract.event.day for contract in contracts])
    latest = days([contract.first_day for contract in contracts])
    for day in sorted({*market, *updated}):
        for contract in updated.get(day, ()):
            _follow_updates(contract, updates[contract.name], day, setting)
        if day not in market:
            continue
        waiting = [contracts[place] for place in np.flatnonzero((issued < day) & (day < latest))]
        waiting = [c for c in waiting if day < c.recognised and stated_recognition(c) is None]
        if waiting:
            test = profitability(waiting, [day] * len(waiting), setting)
            for place in np.flatnonzero(test.is_net_outflow):
                waiting[place].recognised = day


def _follow_updates(contract: Contract, updates: list[Dated], day: int, setting: Setting) -> None:
    for count, update in enumerate(updates, 1):
        if update.day != day or day >= contract.recognised:
            continue
        revise_before_recognition(contract, updates[:count], setting)
        setting.restated.add(update.seq)
        if stated_recognition(contract) is None:
            onerous = profitability([contract], [day], setting).is_net_outflow[0]
            contract.recognised = max(day, 0 if onerous else int(first_due([contract])[0]))


def place(
    contracts: Sequence[Contract], bucket: Mapping[Contract, str], register: Register
) -> list[Group]:
    members: dict[str, list[Contract]] = defaultdict(list)
    for contract in contracts:
        name = contract.event.body.get("group") or group_name(contract, bucket[contract])
        members[name].append(contract)
    groups = []
    for name, own in members.items():
        check_cohort(name, own, register.setting.events)
        group = register.group(name, own[0].portfolio, min(contract.recognised for contract in own))
        register.contracts.update({contract.name: (group, contract) for contract in own})
        for contract in own if register.setting.endings else ():
            _set_aside_if_ended(group, contract, register.setting)
        recognised = [contract for contract in own if contract.recognised < NEVER]
        for contract in (contract for contract in recognised if contract.foreign):
            convert_at_recognition(contract, register.setting)
        admit(group, recognised)
        groups += [group] if group.contracts else []
    return groups


def _set_aside_if_ended(group: Group, contract: Contract, setting: Setting) -> None:
    """One that ends before its day of recognition is never recognised (25, 74)."""
    ending = setting.endings.get(contract.name)
    if ending and ending.day < contract.recognised and not contract.is_derived:
        contract.recognised, contract.derecognised, contract.index = NEVER, ending.day, POOLED
        group.unrecognised.append(contract)


def admit(group: Group, contracts: list[Contract]) -> None:
    """In the order of recognition, so that those recognised by any day come first."""
    contracts = sorted([*group.contracts, *contracts], key=lambda c: (c.recognised, c.name))
    group.contracts.days = [contract.recognised for contract in contracts]
    group.contracts.items = contracts
    for index, contract in enumerate(contracts):
        contract.index = index


def brought_in(group: Group, field: str) -> Floats:
    """By contract: an opening balance that only the PAA holds as a cash flow."""
    amounts = np.zeros(len(group.contracts))
    for contract in group.contracts if group.model != "paa" else ():
        amounts[contract.index] = contract.event.body.get("transition", {}).get(field, 0)
    return amounts


def complete(group: Group, *, with_ratios: bool) -> None:
    """Adds default units and the recovery of acquisition costs. All rows count from recognition."""
    contracts, count = group.contracts.items, len(group.contracts)
    recognised, starts, ends = days(group.contracts.days), group.starts, group.ends(0)
    stated = gathered([contract.span for contract in contracts])
    premiums, claims, costs = (
        stated.only(kind).by_contract(count)
        for kind in (Kind.PREMIUM, Kind.CLAIM, Kind.ACQUISITION)
    )

    def over_cover(kind: Kind, amounts: Floats) -> Flows:
        at = np.flatnonzero(amounts)
        return Flows.of(kind, amounts[at], ends[at], start=starts[at], contract=at)

    def from_recognition(parts: list[Flows]) -> Flows:
        rows = in_contract_order(joined(parts))
        return rows.not_before(recognised[rows.contract]).tagged(since=recognised[rows.contract])

    kind = Kind.COVERAGE_UNITS
    by_default = [kind not in contract.stated and not contract.is_derived for contract in contracts]
    units = np.abs(np.where(premiums, premiums, np.where(claims, claims, 1))) * by_default
    costs += brought_in(group, "deferred_acquisition")
    rows = [stated, over_cover(kind, units), over_cover(Kind.ACQUISITION_RECOVERY, costs)]
    group.flows = from_recognition(rows)
    rows = [gathered([contract.implied_span for contract in contracts])] * group.portfolio.held
    if with_ratios and group.ratios:
        ratios = list(map(group.ratios.latest, group.contracts.days))
        premiums += brought_in(group, "unearned_premium")
        rows.append(implied(contracts, ratios, group.contracts.days, premiums, starts, ends))
    group.implied = from_recognition(rows)
    spans = zip(spans_of(group.flows, count), spans_of(group.implied, count), strict=True)
    for contract, (own, by_ratios) in zip(contracts, spans, strict=True):
        contract.span, contract.implied_span = own, by_ratios
