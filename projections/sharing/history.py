"""Reads the journal into groups: the business issued first, then the treaties that cover it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from ledger.records import Record
from ledger.references import portfolio_in
from projections.basis.flows import joined
from projections.basis.policy import Layer
from projections.contracts.acquisition import read_acquisition
from projections.contracts.cash import read_expenses, read_proxy_premiums
from projections.contracts.contract import Contract
from projections.contracts.coverage_units import check_one_scale
from projections.contracts.day_one import count_day_one_cash
from projections.contracts.events import Events
from projections.contracts.first_estimates import read_contracts
from projections.contracts.group import Group
from projections.contracts.premiums import read_premiums
from projections.contracts.recognition import complete, place, recognise_issued
from projections.contracts.reference_data import ReferenceData
from projections.contracts.register import Register
from projections.contracts.sequence import expand_ratios, read_changes
from projections.contracts.settlement import ClaimHomes, read_claims
from projections.contracts.unrecognised import refuse_later_events
from projections.facts.decode import decode
from projections.facts.tables import Facts, Type
from projections.sharing.adjustable_premium import AdjustablePremium
from projections.sharing.allocations import allocate, weigh
from projections.sharing.cession import Cession
from projections.sharing.cessions import admit_cessions, follow_under_paa
from projections.sharing.charges import Charges, Derived, has_charges, read_settlements
from projections.sharing.commissions import ContingentCommission
from projections.sharing.derived import follow_cover, follow_under_general_model
from projections.sharing.earned_premium import EarnedPremium
from projections.sharing.eliminations import (
    across_currencies,
    eliminate,
    has_internal_business,
    without_internal_members,
    without_members_at_home,
)
from projections.sharing.recoveries import Recoveries
from projections.sharing.reserves import Reserves
from projections.sharing.shared_returns import read_shared_returns
from projections.sharing.treaties import Treaties


@dataclass(frozen=True)
class History:
    reference: ReferenceData
    register: Register
    # These are by the name of a treaty, or of reinsurance issued.
    derived: Mapping[str, Derived] = field(default_factory=dict)
    cessions: Mapping[str, list[Cession]] = field(default_factory=dict)
    commissions: dict[str, ContingentCommission] = field(default_factory=dict)
    premiums: Mapping[str, AdjustablePremium] = field(default_factory=dict)
    # Of a consolidated history: the groups that have business with an entity of another
    # functional currency, with that business still in them.
    across_currencies: "History | None" = None

    @property
    def groups(self) -> dict[str, Group]:
        return self.register.groups


def build(events: Facts | Iterable[Record], overrides: Layer | None = None) -> History:
    history = _build(facts := decode(events), overrides)
    if not (overrides and overrides.consolidated and has_internal_business(facts)):
        return history
    exposed = history
    if (rest := without_members_at_home(facts, history.register)) is not None:
        exposed = _build(rest, overrides)
    abroad = across_currencies(exposed.register)
    if (rest := without_internal_members(facts, history.register)) is not None:
        history = _build(rest, overrides)
    eliminate(history.register)
    return replace(history, across_currencies=History(abroad.reference, abroad) if abroad else None)


def _build(facts: Facts, overrides: Layer | None) -> History:
    register = Register(ReferenceData(Events(facts), overrides))
    # The drivers come first, so that memory never holds their histories beside this one.
    weighed = weigh(register.reference, lambda facts: _groups_issued(facts, overrides))
    claims = _read_issued(register)
    reserves = allocate(register, weighed)
    commissions = {
        contract.name: commission
        for group in register.groups.values()
        for contract in has_charges(group)
        if (commission := Charges(register, group, contract).add())
    }
    read_settlements(register, held=False)
    for group in register.groups.values():
        group.forget_sums()
    treaties = Treaties(register)
    derived = _read_held(register, treaties, claims, reserves)
    commissions |= _charge_treaties(register, treaties, derived)
    for held in (False, True):
        adjusted = register.by_group("adjustment_posted", held=held, unrecognised=True)
        for group, own in adjusted.items():
            for event, _ in own:
                group.adjustments.add(event.day, event)
    cessions = {treaty.name: own for treaty, own in treaties.cessions.items()}
    premiums = {treaty.name: own for treaty, own in treaties.premiums.items()}
    return History(register.reference, register, derived, cessions, commissions, premiums)


def _groups_issued(facts: Facts, overrides: Layer | None) -> list[Group]:
    register = Register(ReferenceData(Events(facts), overrides))
    _read_issued(register)
    return list(register.groups.values())


def _read_issued(register: Register) -> ClaimHomes:
    reference = register.reference
    contracts = read_contracts(Type.CONTRACT_RECOGNISED, reference)
    premium_of = partial(EarnedPremium, policies=reference.policies)
    least = contracts.where(contracts.written.giving("minimum_premium"))
    premiums = {contract: AdjustablePremium(contract, (), (), premium_of) for contract in least}
    for premium in premiums.values():
        premium.expect_at_first()
    groups = place(contracts, recognise_issued(contracts, reference), register)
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
    _follow_premiums(premiums, register)
    return read_claims(register, held=False)


def _follow_premiums(premiums: Mapping[Contract, AdjustablePremium], register: Register) -> None:
    for contract, premium in premiums.items():
        if (found := register.find(contract.name)) and found[1].is_recognised:
            premium.follow(*found)


def _read_estimates(register: Register, with_ratios: dict[Group, bool], *, held: bool) -> None:
    for group, is_followed in with_ratios.items():
        check_one_scale(group, register.reference)
        complete(group, with_ratios=is_followed)
    read_changes(register, with_ratios, held=held)
    for group in (group for group in with_ratios if group.model != "paa"):
        expand_ratios(group, register.reference.policies)


def _covered_portfolios(register: Register) -> set[str | None]:
    names: set[str | None] = set()
    treaties = register.reference.events.facts.covers.of(Type.TREATY_RECOGNISED)
    for terms in treaties.rare[treaties.has_rare]:
        for entry in terms.get("covers", ()):
            found = register.find(entry.get("contract"))
            group = found[0] if found else register.groups.get(entry.get("group", ""))
            spelt = entry.get("portfolio") or portfolio_in(entry.get("group", ""))
            names.add(group.portfolio.name if group else spelt)
    return names


def _read_held(
    register: Register, treaties: Treaties, claims: ClaimHomes, reserves: Reserves
) -> dict[str, Derived]:
    reference = register.reference
    contracts = read_contracts(Type.TREATY_RECOGNISED, reference)
    groups, ceded = place(contracts, treaties.recognise(contracts), register), {}
    for group in groups:
        if group.model == "paa":
            cessions = [each for treaty in _derived(group) for each in treaties.cessions[treaty]]
            ceded[group] = admit_cessions(group, cessions, register)
        treaties.place(group)
    read_proxy_premiums(groups, register, held=True)
    read_premiums(register, held=True)
    read_expenses(register, held=True)
    refuse_later_events(register, held=True)
    count_day_one_cash(groups, register, {}, held=True)
    _read_estimates(register, {group: group.model != "paa" for group in groups}, held=True)
    stated = read_claims(register, held=True)
    for group in stated.groups:  # before derived recoveries join them
        group.reported_rows = joined([group.claims, group.opening_claims, group.claims_revalued])
    _follow_premiums(treaties.premiums, register)
    for group in groups:
        treaties.link(group)
        if group in ceded:
            follow_under_paa(group, ceded[group], reference)
        for treaty in _derived(group) if group not in ceded else ():
            follow_under_general_model(group, treaty, treaties.cessions[treaty], reference)
        for treaty in group.contracts.where(group.contracts.written.giving("layer")):
            follow_cover(group, treaty, treaties.cessions[treaty])
    treaties.check_follows()
    return _recover(register, treaties, Recoveries(register, reserves), (claims, stated))


def _recover(
    register: Register,
    treaties: Treaties,
    recoveries: Recoveries,
    homes: tuple[ClaimHomes, ClaimHomes],
) -> dict[str, Derived]:
    placed = [found for each in treaties.earlier if (found := register.find(each.name))]
    followed = {first for earlier in treaties.earlier.values() for first in earlier}
    for group, treaty in placed:
        if "recoveries" in treaty.terms and treaty.is_recognised:
            recoveries.derive(group, treaty, treaties, is_followed=treaty in followed)
    recoveries.note_excess()
    recoveries.receive(*homes)
    return {treaty.name: own for _, treaty in placed if (own := recoveries.derived(treaty))}


def _charge_treaties(
    register: Register, treaties: Treaties, derived: Mapping[str, Derived]
) -> dict[str, ContingentCommission]:
    groups, commissions = [g for g in register.groups.values() if g.portfolio.held], {}
    for group in groups:
        for treaty in has_charges(group):
            about = derived.get(treaty.name), treaties.premiums[treaty]
            if commission := Charges(register, group, treaty, *about).add():
                commissions[treaty.name] = commission
    read_settlements(register, held=True)
    for group in groups:
        group.forget_sums()
    return commissions


def _derived(group: Group) -> list[Contract]:
    return group.contracts.where(group.contracts.is_derived & ~group.contracts.is_cession)
