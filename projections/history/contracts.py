"""Contracts as they stand at recognition, placed in their groups."""

from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from ledger.records import Body
from projections.clock import NEVER, date_of, day_of
from projections.flows import NO_FLOWS, Flows, Kind, joined
from projections.history.events import Dated
from projections.history.group import Contract, Group
from projections.history.grouping import (
    Profitability,
    check_cohort,
    first_due,
    group_name,
    profitability,
    stated_recognition,
)
from projections.history.ratios import Ratios, outflows_of_one
from projections.history.register import Register
from projections.history.series import flows_of, kinds_named
from projections.history.setting import Setting

# Sets a contract's day of recognition, and gives the test that sets its bucket.
Recognise = Callable[[Contract, list[Dated]], Callable[[], Profitability]]


def by_currency(estimates: list[Body], home: str) -> dict[str, list[Body]]:
    split: dict[str, list[Body]] = {}
    for series in estimates:
        split.setdefault(series.get("currency", home), []).append(series)
    return split


def read_contract(event: Dated, setting: Setting) -> Contract:
    body = event.body
    start, end = day_of(body["coverage_start"]), day_of(body["coverage_end"])
    if "transition" in body or "acquired" in body or body["contract"] in setting.replacements:
        # Only the cover that is left counts (B93). A month's end is the start of the next day.
        start = min(max(start, event.day + (date_of(event.day + 1).day == 1)), end)
    portfolio = setting.portfolios[body["portfolio"]]
    contract = Contract(
        body["contract"], event, portfolio, start, end, event.day, NO_FLOWS, frozenset()
    )
    _estimate(contract, body["estimates"], event.day, setting)
    return contract


def _estimate(contract: Contract, estimates: list[Body], day: int, setting: Setting) -> None:
    home = contract.portfolio.currency
    parts = []
    contract.foreign = {}
    for currency, series in by_currency(estimates, home).items():
        flows = flows_of(series, contract.start)
        if currency != home:
            rate = float(setting.rate(contract.event, currency, home, day))
            contract.foreign[currency] = flows, rate
            flows *= rate
        parts.append(flows)
    contract.flows = joined(parts)
    contract.stated = kinds_named(series for series in estimates if series["amounts"])
    contract.claims_stated_from = 0 if Kind.CLAIM in kinds_named(estimates) else NEVER
    contract.flows = net_of_commission(contract.flows, [contract])
    contract.foreign = {
        c: (net_of_commission(f, [contract]), r) for c, (f, r) in contract.foreign.items()
    }


def net_of_commission(flows: Flows, treaties: list[Contract]) -> Flows:
    """A commission that does not depend on claims is a reduction of the premium (86(b))."""
    if not treaties[0].portfolio.held:
        return flows
    commissions = [float(treaty.event.body.get("ceding_commission", 0)) for treaty in treaties]
    commission = np.average(commissions, weights=[abs(t.premium) or 1 for t in treaties])
    return flows * np.where(flows.kind == Kind.PREMIUM, 1 - commission, 1.0)


def revise_before_recognition(contract: Contract, updates: list[Dated], setting: Setting) -> None:
    """Until it is recognised a contract has no balance, so an update only restates it."""
    estimates = contract.event.body["estimates"]
    for update in updates:
        named = {series["type"] for series in update.body["estimates"]}
        estimates = [s for s in estimates if s["type"] not in named] + update.body["estimates"]
    _estimate(contract, estimates, updates[-1].day, setting)


def implied_by(
    ratios: Ratios | None, contract: Contract, premium: float, end: int, day: int = 0
) -> Flows:
    if ratios is None or not ratios.imply_outflows or contract.claims_stated_from == 0:
        return NO_FLOWS
    flows = outflows_of_one(ratios, contract.start, end, contract.stated_on(day))
    return flows * np.where(flows.kind == Kind.RISK_ADJUSTMENT, abs(premium), premium)


def recognise_issued(setting: Setting) -> Recognise:
    def test(contract: Contract, day: int) -> Profitability:
        body = contract.event.body
        ratios = setting.ratios.of(contract.portfolio.name, body.get("group")).latest(day)
        proxy = float(body.get("acquired", {}).get("consideration", 0))
        implied = implied_by(ratios, contract, contract.premium + proxy, contract.end)
        flows = joined([contract.flows, implied, Flows.of(Kind.PREMIUM, [proxy], day)])
        return profitability(flows, contract.portfolio, day)

    def recognise(contract: Contract, updates: list[Dated]) -> Callable[[], Profitability]:
        issued, stated = contract.event.day, stated_recognition(contract)
        day = stated or first_due(contract, contract.flows)
        if day <= issued:
            contract.recognised = day
            return lambda: test(contract, issued)
        at_issue = test(contract, issued)
        if stated is None and at_issue.is_net_outflow:
            day = issued  # 25(c)
        for count, update in enumerate(updates, 1):
            if update.day >= day:
                break
            revise_before_recognition(contract, updates[:count], setting)
            setting.restated.add(update.seq)
            if stated is None:
                onerous = test(contract, update.day).is_net_outflow
                day = max(update.day, 0 if onerous else first_due(contract, contract.flows))
        contract.recognised = day
        return lambda: at_issue

    return recognise


def place(events: Iterable[Dated], recognise: Recognise, register: Register) -> list[Group]:
    setting = register.setting
    updates: dict[str, list[Dated]] = defaultdict(list)
    for update in sorted(setting.events.of("assumptions_updated"), key=_by_run):
        updates[update.body.get("contract", "")].append(update)
    members: dict[str, list[Contract]] = defaultdict(list)
    for event in events:
        contract = read_contract(event, setting)
        test = recognise(contract, updates.get(contract.name, []))
        members[event.body.get("group") or group_name(contract, test())].append(contract)
    groups = []
    for name, contracts in members.items():
        check_cohort(name, contracts, setting.events)
        first = min(contracts, key=lambda contract: contract.recognised)
        group = register.group(name, first.portfolio, first.recognised)
        admit(group, contracts)
        register.contracts |= {contract.name: (group, contract) for contract in contracts}
        groups.append(group)
    return groups


def admit(group: Group, contracts: list[Contract]) -> None:
    """In the order of recognition, so that those recognised by any day come first."""
    contracts = sorted([*group.contracts, *contracts], key=lambda c: (c.recognised, c.name))
    group.contracts.days = [contract.recognised for contract in contracts]
    group.contracts.items = contracts
    for index, contract in enumerate(contracts):
        contract.index = index


def _by_run(update: Dated) -> tuple[int, int, int]:
    return update.day, update.body.get("run", 0), update.seq


def complete(group: Group, *, with_ratios: bool) -> None:
    """Add the rows that no event states, and date them all from recognition."""
    for contract in group.contracts:
        rows = [contract.flows]
        totals = contract.flows.by_kind()
        start, end = contract.start, contract.end
        transition = contract.event.body.get("transition", {})
        if Kind.COVERAGE_UNITS not in contract.stated and not contract.is_derived:
            units = abs(totals[Kind.PREMIUM]) or abs(totals[Kind.CLAIM]) or 1
            rows.append(Flows.of(Kind.COVERAGE_UNITS, [units], end, start=start))
        deferred = float(transition.get("deferred_acquisition", 0)) * (group.model != "paa")
        if acquisition := totals[Kind.ACQUISITION] + deferred:
            rows.append(Flows.of(Kind.ACQUISITION_RECOVERY, [acquisition], end, start=start))
        if with_ratios and not contract.is_derived:
            ratios = group.ratios.latest(contract.recognised)
            unearned = float(transition.get("unearned_premium", 0)) * (group.model != "paa")
            contract.implied = implied_by(ratios, contract, contract.premium + unearned, end)
        contract.flows = _from_recognition(joined(rows), contract)
        if len(contract.implied):
            contract.implied = _from_recognition(contract.implied, contract)


def _from_recognition(flows: Flows, contract: Contract) -> Flows:
    day = contract.recognised
    return flows.not_before(day).tagged(since=day, contract=contract.index)
