"""What an opening balance cannot hold, and what it holds with less detail."""

from collections.abc import Iterator

from projections.basis.flows import IN_ADVANCE, Kind, joined
from projections.contracts.contract import Contract
from projections.facts.tables import Type
from projections.measure.gmm import GmmState
from projections.measure.paa import PaaState
from projections.reporting.move_out.coverage import deferred_costs, paa_balances
from projections.reporting.move_out.rows import DUST, Closing
from projections.reporting.move_out.terms import NEED_ACCOUNT, receivable

# What these need of each policy, or of each day's account, no opening balance holds.
_NEED_HISTORY = ("surplus", "future_business", "retroactive", "funds_withheld")
# While the cover runs, a new estimate of the premium catches up on the cover that has passed.
_ADJUST_PREMIUM = ("premium_rate", "minimum_premium")
_HALF_A_CENT = 0.005


def waiting(closing: Closing) -> list[Contract]:
    """Those that have been issued, and are not yet recognised. They go as they are."""
    group, day = closing.group, closing.day
    later, never = group.contracts[closing.count :], group.unrecognised
    return [
        *later.where((later.written.day <= day) & ~later.is_cession),
        *never.where((never.written.day <= day) & (never.ends_early_on > day)),
    ]


def obstacles(closing: Closing) -> Iterator[str]:
    """Each completes "The group has ..."."""
    group, day, state = closing.group, closing.day, closing.state
    for cost in group.waiting_costs.latest(day) or ():
        if cost.contract and cost.contract.issued > day:
            yield f"acquisition costs for {cost.contract.name!r}, which is not yet issued"
    if any(
        not each.body.get("reverses") or each.day > _last_opens(closing)
        for each in group.adjustments.through(day)
    ):
        yield "a manual adjustment that stands"
    if closing.count and any(
        e.day > day + 1 for e in closing.reference.transitions.get(group.portfolio.name, ())
    ):
        yield "its transition still to come"
    yield from _of_waiting(closing)
    if not closing.count:
        balances = state.balances.items()
        if any(abs(amount) > DUST for name, amount in balances if name != "acquisition_asset"):
            yield "cash, but no contract that is recognised"
        return
    has_ended = closing.last_end <= day and state.claims.is_at_rest
    if (
        has_ended
        and group.model == "vfa"
        and abs(state.balances.get("accumulated_oci", 0)) > _HALF_A_CENT
    ):
        yield "accumulated OCI that waits for the income of its underlying items"
    yield from _of_currencies(closing)
    yield from _of_terms(closing)
    if isinstance(state.coverage, PaaState):
        yield from _of_paa(closing, state.coverage)
    else:
        yield from _of_general_model(state.coverage)


def doubts(closing: Closing) -> Iterator[str]:
    """Each completes "The group ..."."""
    group, day = closing.group, closing.day
    for contract in closing.with_terms if not closing.is_one_contract else ():
        for name in (name for name in NEED_ACCOUNT if name in contract.terms):
            yield f"goes without the term {name} of {contract.name!r}, which is one of several"
    if closing.last_end <= day or closing.is_derived:
        return
    in_force = group.ends(day)[: closing.count] > day
    by_ratios = (group.contracts.claims_stated_from[: closing.count] > day)[in_force]
    state = closing.state.coverage
    if isinstance(state, GmmState) and (more := -deferred_costs(state)) > _HALF_A_CENT:
        yield f"will recover {more:,.2f} more of acquisition costs, in both revenue and expenses"
    if group.model == "paa" and by_ratios.any() and not by_ratios.all():
        yield "has contracts with and without expected claims, and takes only those that are stated"
    elif group.model != "paa" and by_ratios.any() and group.ratios.days:
        yield "takes the estimates that its ratios imply, and later ratios will not revise them"


def _last_opens(closing: Closing) -> int:
    return closing.reference.policies.calendar.period(closing.day).opens


def _of_waiting(closing: Closing) -> Iterator[str]:
    facts, day = closing.reference.events.facts, closing.day
    if not (contracts := waiting(closing)):
        return
    tables = facts.cash[facts.cash.type != Type.ACQUISITION_COST_PAID], *facts.tables[2:]
    named = {key for table in tables for key in table.contract[table.day <= day].tolist()}
    updates = closing.reference.events.of("assumptions_updated")
    named |= {facts.names.key(each.body.get("contract")) for each in updates if each.day <= day}
    for contract in contracts:
        if facts.names.key(contract.name) in named:
            yield f"cash or changes for {contract.name!r}, which is not yet recognised"
        elif any("contract" in each for each in contract.terms.get("covers", ())):
            yield f"the treaty {contract.name!r}, which covers single contracts"
        elif (
            closing.count
            and closing.group.model != "paa"
            and not closing.has_default_units
            and Kind.COVERAGE_UNITS not in contract.stated
        ):
            yield f"default coverage units in {contract.name!r}, which is not yet recognised"


def _of_currencies(closing: Closing) -> Iterator[str]:
    """An exchange difference on a premium that is owed depends on the day it fell due."""
    group, day, state = closing.group, closing.day, closing.state.coverage
    own = (each.part.whole for each in group.foreign_parts if each.since <= day)
    rows = joined(own).only(Kind.PREMIUM, Kind.ACQUISITION)
    if isinstance(state, PaaState) and state.allocations:
        is_owed = any(abs(each.overdue.sum()) > _HALF_A_CENT for each in state.allocations.values())
        if len(rows.after(day, group.years).compacted()):
            yield "instalments in another currency than its own, under the PAA"
    else:
        is_owed = isinstance(state, GmmState) and abs(state.unsettled.premiums) > _HALF_A_CENT
    if is_owed and len(rows):
        yield "amounts overdue, and instalments that were in another currency than its own"
    if any("layer" in each.terms for each in closing.with_terms):
        for under in (each.group for each in group.covers if each.group.first_day <= day):
            if under.portfolio.currency != group.portfolio.currency:
                yield f"a layer in another currency than that of {under.name!r}"


def _of_history(closing: Closing, contract: Contract) -> Iterator[str]:
    """The names of its terms that cannot go with it."""
    terms, state = contract.terms, closing.state
    is_running = not state.coverage.is_at_rest
    if is_running or len(state.claims.flows) or closing.follows_claims:
        names: tuple[str, ...] = (
            _NEED_HISTORY if closing.is_one_contract else (*_NEED_HISTORY, *NEED_ACCOUNT)
        )
        yield from (f"the term {name}" for name in names if name in terms)
    if closing.last_end > closing.day:
        names = _ADJUST_PREMIUM
        # The general model expects a commission on the claims to come, by the whole account.
        names += ("sliding_scale", "profit_commission") * (closing.group.model != "paa")
        yield from (f"cover still to run with the term {n}" for n in names if n in terms)


def _of_terms(closing: Closing) -> Iterator[str]:
    group, day, own = closing.group, closing.day, closing.with_terms
    is_running = not closing.state.coverage.is_at_rest
    for contract in own:
        yield from (f"{what} in {contract.name!r}" for what in _of_history(closing, contract))
    names = ("ceding_commission", "counterparty", "covers", "paired_with")
    terms = {repr([each.terms.get(name) for name in names]) for each in own}
    terms |= (
        {repr([None] * len(names))}
        if len(own) < closing.count and not closing.is_derived
        else set()
    )
    has_covers = any("covers" in each.terms for each in own)
    if (is_running or closing.follows_claims) and (len(terms) > 1 or (has_covers and own[1:])):
        yield "several contracts with terms of their own"
    if not closing.keeps_covers:
        return
    sole = {
        c.name
        for each in group.covers
        if each.group.contracts.count(day) == 1
        for c in each.group.contracts[:1]
    }
    for cover in (cover for each in own for cover in each.terms.get("covers", ())):
        if "contract" in cover and cover["contract"] not in sole:
            yield f"cover for the single contract {cover['contract']!r}"
        if any(sign in str(name) for name in cover.values() for sign in ";="):
            yield "cover for a name with ; or = in it"
    for covered in group.covers:
        under, count = covered.group, covered.group.contracts.count(day)
        if not count and any(c.get("group") == under.name for c in own[0].terms["covers"]):
            yield f"cover for the group {under.name!r}, which has not begun"
        cessions = closing.history.cessions[own[0].name] if closing.follows_claims and count else ()
        for cession in (each for each in cessions if each.group is under):
            # Under losses occurring, a contract outside the dates has no loss within them.
            shares = cession.placed[:count]
            shares = shares if cession.attaches else shares[shares > 0]
            if len(set(shares.tolist())) > 1:
                yield f"cover for only some contracts of {under.name!r}"
    claims = closing.state.claims.flows.only(Kind.CLAIM)
    ahead = claims[claims.pay == IN_ADVANCE].total()
    if closing.follows_claims and (abs(ahead) > _HALF_A_CENT or receivable(closing) < -DUST):
        yield "derived recoveries that were received ahead, or are to be paid back"


def _of_paa(closing: Closing, state: PaaState) -> Iterator[str]:
    if not state.allocations:
        return
    repayable, given = state.allocations[Kind.INVESTMENT_COMPONENT], paa_balances(closing, state)
    if abs(repayable.balance) > DUST or len(state.flows.only(Kind.INVESTMENT_COMPONENT)):
        yield "investment components under the PAA"
    if min(given["Premium receivable"], given["DAC"]) < -_HALF_A_CENT:
        yield "premium or acquisition costs that are to be paid back"


def _of_general_model(state: GmmState) -> Iterator[str]:
    if (
        abs(state.unsettled.in_transit) > _HALF_A_CENT
        or state.unsettled.acquisition < -_HALF_A_CENT
    ):
        yield "cash that was paid ahead of its day, or a refund that is promised"
    if len(state.flows.only(Kind.SHARED_RETURN)):
        yield "returns that it is to share with another group"
    if abs(state.variable_fee.unmatched) > _HALF_A_CENT:
        yield "a variable fee that waits for a valuation of its underlying items"
