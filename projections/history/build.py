"""Reads the journal into groups: the business issued first, then the treaties that cover it."""

from collections.abc import Iterable
from dataclasses import dataclass

from ledger.records import Record
from ledger.references import portfolio_in
from projections.history.acquisition import read_acquisition
from projections.history.cash import read_expenses, read_proxy_premiums
from projections.history.contracts import read_contracts
from projections.history.day_one import count_day_one_cash
from projections.history.derived import admit_cessions, follow_under_general_model, follow_under_paa
from projections.history.events import Events
from projections.history.group import Group
from projections.history.premiums import read_premiums
from projections.history.recognition import complete, place, recognise_issued
from projections.history.recoveries import Recoveries
from projections.history.register import Register
from projections.history.setting import Setting
from projections.history.settlement import read_claims
from projections.history.sharing import read_shared_returns
from projections.history.treaties import Treaties
from projections.history.units import check_one_scale
from projections.history.unrecognised import refuse_later_events
from projections.history.updates import read_updates
from projections.policy import Layer


@dataclass(frozen=True)
class History:
    setting: Setting
    register: Register

    @property
    def groups(self) -> dict[str, Group]:
        return self.register.groups


def build(records: Iterable[Record], overrides: Layer | None = None) -> History:
    register = Register(Setting(Events(records), overrides))
    claims = _read_issued(register)
    _read_held(register, claims)
    for held in (False, True):
        adjusted = register.by_group("adjustment_posted", held=held, unrecognised=True)
        for group, events in adjusted.items():
            for event, _ in events:
                group.adjustments.add(event.day, event)
    return History(register.setting, register)


def _read_issued(register: Register) -> dict[str, Group]:
    setting = register.setting
    contracts = read_contracts(setting.events.of("contract_recognised"), setting)
    groups = place(contracts, recognise_issued(contracts, setting), register)
    read_proxy_premiums(groups, register, held=False)
    read_premiums(register, held=False)
    read_expenses(register, held=False)
    refuse_later_events(register, held=False)
    count_day_one_cash(groups, register, read_acquisition(register), held=False)
    read_shared_returns(register)
    # The PAA applies ratios to its unearned premium; only a treaty needs them as cash flows.
    covered = _covered_portfolios(register)
    _read_estimates(
        register, {g: g.model != "paa" or g.portfolio.name in covered for g in groups}, held=False
    )
    return read_claims(register, held=False)


def _read_estimates(register: Register, with_ratios: dict[Group, bool], *, held: bool) -> None:
    for group, expand in with_ratios.items():
        check_one_scale(group, register.setting)
        complete(group, with_ratios=expand)
    read_updates(register, with_ratios, held=held)


def _covered_portfolios(register: Register) -> set[str | None]:
    names: set[str | None] = set()
    for event in register.setting.events.of("treaty_recognised"):
        for entry in event.body.get("covers", ()):
            group = register.groups.get(entry.get("group", ""))
            group = register.contracts.get(entry.get("contract", ""), (group,))[0]
            spelt = entry.get("portfolio") or portfolio_in(entry.get("group", ""))
            names.add(group.portfolio.name if group else spelt)
    return names


def _read_held(register: Register, claims: dict[str, Group]) -> None:
    setting, treaties = register.setting, Treaties(register)
    contracts = read_contracts(setting.events.of("treaty_recognised"), setting)
    groups = place(
        contracts, {treaty: treaties.recognise(treaty) for treaty in contracts}, register
    )
    derived = {group: [t for t in group.contracts if t.is_derived] for group in groups}
    ceded = {
        group: admit_cessions(group, [c for t in own for c in treaties.cessions[t]], setting)
        for group, own in derived.items()
        if group.model == "paa"
    }
    read_proxy_premiums(groups, register, held=True)
    read_premiums(register, held=True)
    read_expenses(register, held=True)
    refuse_later_events(register, held=True)
    count_day_one_cash(groups, register, {}, held=True)
    _read_estimates(register, {group: group.model != "paa" for group in groups}, held=True)
    stated = read_claims(register, held=True)
    recoveries = Recoveries(register)
    for group, own in derived.items():
        treaties.link(group)
        if group in ceded:
            follow_under_paa(group, ceded[group], setting)
        for treaty in own:
            if group not in ceded:
                follow_under_general_model(group, treaty, treaties.cessions[treaty], setting)
            recoveries.derive(group, treaty, treaties.cessions[treaty])
    recoveries.receive(claims, stated)
    treaties.check_follows()
