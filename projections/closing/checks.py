"""Accounting checks: what an append refuses once its references are sound."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ledger.problems import Problem, Refused
from ledger.records import Body, Record
from projections.basis.clock import NEVER, date_of, day_of
from projections.basis.columns import distinct
from projections.basis.flows import Kind
from projections.closing.closes import closes_of
from projections.closing.oversized import check_sizes
from projections.closing.versions import versions_of
from projections.contracts.contract import Contract
from projections.contracts.events import Placed
from projections.contracts.first_estimates import first_estimates
from projections.contracts.group import Group
from projections.contracts.reference_data import ReferenceData
from projections.contracts.register import Register
from projections.contracts.series import as_written
from projections.facts.cohorts import SHARED, Cohorts
from projections.facts.tables import Facts, Type
from projections.measure.measurable import PAA_OPENING_FIELDS, cannot_measure
from projections.posting.adjustments import check_adjustment
from projections.posting.batches import WHOLE, Batch, in_batches
from projections.posting.books import ENGINE
from projections.sharing.history import History, build

_NOT_FOR_TREATIES = ("acquisition", "expense")
_OF_PAA_ONLY = {"unearned_premium", "clawbacks_receivable", "amortisation"}
_NOT_OF_TREATIES = {"acquisition_payable", "acquisition_due", "written_on", "drivers"}
_NOT_OF_TREATIES |= {"clawbacks_receivable", "amortisation"}
_ALWAYS = {"approach", "locked_in_on", "past_premiums", "previous_carrying_amount"}
_ALWAYS |= {"locked_in_rates", "accumulated_oci", "original_approach", "reported"}
_ALWAYS |= {"premium_receivable", "acquisition_payable", "run_off", "evenly_written"}
_ALWAYS |= {"recoveries_receivable", "premiums_due", "acquisition_due", "written_on", "drivers"}
_ALWAYS |= {"reserve_shares", "account", "premiums_included", "refunds_payable", "past_days"}
# The fields of the problems that `cannot_measure` lays at a group's first contract.
GROUP_WIDE_FIELDS = ("date", "model", "oci_allocation")


class Outline(NamedTuple):
    """All that a refusal of one event takes from the other contracts of its group or treaty.

    A refusal that needs more must be taught to `excerpt`, or an append will miss it.
    """

    # Each group issued, with the first day of issue, and that of issue or recognition.
    beginnings: set[tuple[str, object]]
    # Each group issued, with True if a contract states coverage units, and False if one does not.
    units: set[tuple[str, object]]
    # Each group issued, with the seq of each treaty that covers it.
    covers: set[tuple[str, object]]
    # Each treaty's day of recognition, as YYYY-MM-DD, or "9" for one that is never recognised.
    recognised: dict[str, str]


def check(facts: Facts, head: int) -> list[Problem]:
    """For whole portfolios with the events that have none, once their references are sound.

    It passes over the cohorts on which no event after the seq `head` can bear.
    """
    cohorts = Cohorts(facts)
    is_new = facts.seqs > head
    is_new |= np.isin(facts.seqs, [gone for seq, gone in facts.reversals.items() if seq > head])
    is_new &= ~np.isin(facts.seqs, list(facts.reversals))
    wanted = {0, *distinct(cohorts.of_events[is_new]).tolist()}
    wanted = {n for n in cohorts.names if SHARED in wanted or cohorts.with_covered(n) & wanted}
    batches = in_batches(cohorts, wanted, WHOLE)
    found = (p for batch in batches for p in _check_batch(batch, facts, head))
    return list(dict.fromkeys(found))


def _check_batch(batch: Batch, whole: Facts, head: int) -> list[Problem]:
    try:
        history = build(batch.facts)
    except Refused as refusal:
        return list(refusal.problems)
    reference = history.reference
    for group in history.groups.values():
        for contracts in (group.contracts, group.unrecognised):
            is_treaty = contracts.written.type == Type.TREATY_RECOGNISED
            is_unusual = contracts.written.has_rare | is_treaty | group.portfolio.held
            for contract in contracts.where(is_unusual & ~contracts.is_cession):
                _check_contract(group, contract, reference)
        _check_openings(group, reference)
        check_sizes(group, reference, head)
        for event in group.adjustments:
            check_adjustment(group, event, reference.events)
    _check_against_closes(whole, reference)
    _check_events(history, batch)
    unmeasurable = [
        p for group in history.groups.values() for p in cannot_measure(group, reference)
    ]
    return [*reference.events.problems, *unmeasurable]


def outline(records: Sequence[Record]) -> Outline | None:
    """Of records whose references are sound. None if they cannot be replayed."""
    try:
        history = build(records)
    except Refused:
        return None
    found = Outline(set(), set(), set(), {})
    for name, group in history.groups.items():
        members = group.contracts.joined(group.unrecognised)
        found.covers.update((cover.group.name, seq) for cover in group.covers for seq in cover.seqs)
        if group.portfolio.held:
            found.recognised.update(
                (treaty.name, str(date_of(treaty.recognised)) if treaty.recognised < NEVER else "9")
                for treaty in members.where(~members.is_cession)
            )
        elif members:
            issued = int(members.written.day.min())
            found.beginnings.add((name, (issued, min(issued, group.first_day))))
            stating = group.contracts.states(Kind.COVERAGE_UNITS).tolist()
            found.units.update((name, states) for states in set(stating))
    return found


def _check_contract(group: Group, contract: Contract, reference: ReferenceData) -> None:
    event, portfolio, refuse = contract.event, group.portfolio, reference.events.refuse
    if portfolio.held != (event.body["type"] == "treaty_recognised"):
        kind = "reinsurance held" if portfolio.held else "business issued"
        right = "treaty_recognised" if portfolio.held else "contract_recognised"
        refuse(event, "portfolio", f"{portfolio.name!r} is for {kind}", f"Use {right}")
    _check_series(group, contract, first_estimates(contract), reference)
    if (other := event.body.get("counterparty")) and not portfolio.entity:
        remedy = "Give the portfolio its entity, or remove it"
        refuse(
            event, "counterparty", f"needs portfolio {portfolio.name!r} to have an entity", remedy
        )
    elif other and (other == portfolio.entity or other not in reference.entities):
        remedy = "Name one that an entity_defined event defines. Leave it out for an outside party"
        refuse(event, "counterparty", f"{other!r} is no other entity of this journal", remedy)
    if event.body.get("retroactive") and group.model == "paa":
        remedy = "Use a portfolio under gmm, which expenses its net cost (65A)"
        refuse(event, "retroactive", "is not supported under the PAA", remedy)
    given = set(event.body.get("transition", ())) - _ALWAYS
    if (
        group.model == "paa"
        and event.body.get("transition", {}).get("approach") == "opening_balances"
    ):
        given -= {"provided", "clawbacks_receivable", "amortisation"}
    unfit = given - PAA_OPENING_FIELDS if group.model == "paa" else given & _OF_PAA_ONLY
    unfit |= given & ({"loss_component"} if portfolio.held else {"loss_recovery"})
    fields = event.body.get("transition", {}).keys()
    unfit |= fields & _NOT_OF_TREATIES if portfolio.held else set()
    if not event.body.get("covers"):
        unfit |= given & {"loss_recovery"}
    if event.body.get("recoveries") != "derived":
        unfit |= fields & {"recoveries_receivable"}
    if group.model == "paa":
        unfit |= fields & {"default_units"}
    if not contract.is_derived:
        unfit |= fields & {"reserve_shares", "premiums_included"}
    for name in sorted(unfit):
        what = f"this {'treaty' if portfolio.held else 'contract'} under {group.model}"
        refuse(event, f"transition.{name}", f"does not apply to {what}", "Remove it")


def _check_series(
    group: Group, event: Placed | int, estimates: list[Body], reference: ReferenceData
) -> None:
    for place, series in enumerate(estimates if group.portfolio.held else ()):
        if series["type"] in _NOT_FOR_TREATIES:
            message = f"{series['type']} is not a cash flow of a treaty"
            remedy = "Give a commission as ceding_commission, or as a negative premium"
            reference.events.refuse(event, f"estimates[{place}].type", message, remedy)


def _check_openings(group: Group, reference: ReferenceData) -> None:
    contracts = group.contracts
    is_brought_in = contracts.written.giving("transition")
    openings = contracts.where(is_brought_in & ~contracts.is_cession)
    first = min(openings, key=lambda contract: contract.seq, default=None)
    for contract in openings:
        others = (contracts.day[~is_brought_in] <= contract.recognised).any()
        if contract != first or others or group.active_days[0] < contract.recognised:
            message = f"group {group.name!r} already has history, so it takes no opening balance"
            reference.events.refuse(contract, "group", message, "Name a new group")


def _check_treaty_series(register: Register) -> None:
    reference = register.reference
    for group, events in register.by_group("assumptions_updated", held=True).items():
        for event, _ in events:
            _check_series(group, event, event.body["estimates"], reference)
    for group, own in register.rows_by_group(reference.events.facts.alterations, held=True).items():
        for place, seq in enumerate(own.events.seq.tolist()):
            estimates = as_written(own.events.estimates, place, reference.names)
            _check_series(group, seq, estimates, reference)


def _check_opening_claims(register: Register) -> None:
    claims = register.reference.events.facts.claims
    for held in (False, True):
        for group, own in register.rows_by_group(claims[claims.opening], held=held).items():
            first = group.contracts.at(0)
            opens_on = first.recognised if "transition" in first.terms else NEVER
            for seq in own.events.seq[own.events.day != opens_on].tolist():
                message = f"needs group {group.name!r} to be brought in on the same day"
                remedy = "Add its contract with a transition"
                register.reference.events.refuse(seq, "opening", message, remedy)
    calendar, developed = register.reference.policies.calendar, claims[claims.giving("development")]
    for seq, given in zip(developed.seq.tolist(), developed.rare, strict=True):
        for end in (
            d for d in given["development"] if calendar.year(day_of(d)).closes != day_of(d)
        ):
            message, remedy = f"{end} is no year end", "Give the last day of a financial year"
            register.reference.events.refuse(seq, "development", message, remedy)


def _check_replacements(register: Register) -> None:
    names, refuse = register.reference.names, register.reference.events.refuse
    events = register.reference.events.facts.alterations.of(Type.CONTRACT_MODIFIED)
    columns = events.day, events.seq, events.contract, events.replaced_by
    for day, seq, *keys in zip(*(column.tolist() for column in columns), strict=True):
        old, new = (register.find(names[key]) for key in keys)
        if old and new and _books_of(old[0]) != _books_of(new[0]):
            message = "is of another entity, currency or kind"
            refuse(seq, "replaced_by", message, "Transfer the contract instead")
        elif new and new[1].recognised != day:
            message = f"is recognised on {date_of(new[1].recognised)}, not on this event's date"
            refuse(seq, "replaced_by", message, "Give the new contract that date as recognised")


def _check_events(history: History, batch: Batch) -> None:
    reference, refuse = history.reference, history.reference.events.refuse
    for check_kind in (_check_treaty_series, _check_opening_claims, _check_replacements):
        check_kind(history.register)
    for event in reference.events.of("transition_dated"):
        if 1 not in (date_of(event.day).day, date_of(event.day + 1).day):
            refuse(event, "date", "is not a period's end", "Give the day of transition")
        portfolio = reference.portfolios[event.body["portfolio"]]
        for name in filter(batch.owns, event.body.get("previous_carrying_amounts", ())):
            found = history.groups.get(name)
            if not (found and found.portfolio is portfolio and found.active_days[0] <= event.day):
                message = f"{name!r} is no group of this portfolio on that day"
                refuse(event, "previous_carrying_amounts", message, "Check its name")


def _check_against_closes(facts: Facts, reference: ReferenceData) -> None:
    closes, versions = closes_of(facts.others), versions_of(facts.others)
    if versions and versions[0].close.calendar != reference.policies.calendar:
        types = ("policy_adopted", "event_reversed")
        seq = max(record.seq for record in facts.others if record.body["type"] in types)
        message = "changes period or year_end, which the first close has fixed"
        remedy = "Use --set to see the books on another calendar"
        reference.events.problems.append(Problem(message, remedy, "policy", seq=seq))
    declarations = reference.events.of("error_declared")
    for event in declarations:
        if event.body.get("engine_correction") and all(c.seq > event.seq for c in closes):
            message = "no period has been closed, so there is no correction to declare"
            remedy = "Remove it: today's engine measures every open period"
            reference.events.refuse(event, "engine_correction", message, remedy)
    if not declarations or len(facts) != facts.seqs.max():
        return  # they may name events of any portfolio, so only the whole journal can tell
    for event in declarations:
        earlier = [close.scope for close in closes if not close.scope.has(event.seq)]
        earlier = earlier or [v.close.scope for v in versions if v.close.seq < event.seq][:1]
        for field in ("events", "seqs"):
            for name in event.body.get(field, ()):
                seq = facts.ids.get(name, 0) if field == "events" else name
                if not earlier or earlier[-1].has(seq) or seq > len(facts):
                    message = f"{name!r} is not an event appended since the last close"
                    remedy = "Name the correcting events"
                    if name == ENGINE:
                        remedy = f"To declare the engine's correction, set {ENGINE} to true"
                    reference.events.refuse(event, field, message, remedy)


def _books_of(group: Group) -> tuple[str, str, bool]:
    return group.portfolio.entity, group.portfolio.currency, group.portfolio.held
