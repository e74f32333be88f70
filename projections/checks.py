"""Accounting checks: what is refused at the door, what no replay can measure, what is doubtful."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ledger.problems import Problem, Refused
from ledger.records import Record
from projections.adjustments import check_adjustment
from projections.books import ENGINE
from projections.clock import NEVER, date_of
from projections.closes import closes_of
from projections.flows import Kind
from projections.history.build import History, build
from projections.history.contract import Contract
from projections.history.events import Dated
from projections.history.group import Group
from projections.history.setting import Setting

_NOT_FOR_TREATIES = ("acquisition", "expense")
_FOR_MODEL = {
    "paa": {"unearned_premium", "fair_value", "deferred_acquisition", "loss_recovery"},
    "other": {"unearned_premium"},
}
_ALWAYS = {"approach", "locked_in_on", "past_premiums", "previous_carrying_amount"}
# The fields of the problems that `cannot_measure` lays at a group's first contract.
GROUP_WIDE_FIELDS = ("date", "model", "oci_allocation")


class Outline(NamedTuple):
    """All that a refusal of one event takes from the other contracts of its group or treaty.

    A refusal that needs more must be taught to `projections.excerpt`, or an append will miss it.
    """

    # Each group issued, with the first day of issue, and that of issue or recognition.
    beginnings: set[tuple[str, object]]
    # Each group issued, with True if a contract states coverage units, and False if one does not.
    units: set[tuple[str, object]]
    # Each group issued, with the seq of each treaty that covers it.
    covers: set[tuple[str, object]]
    # Each treaty's day of recognition, as YYYY-MM-DD, or "9" for one that is never recognised.
    recognised: dict[str, str]


def check(records: Sequence[Record]) -> list[Problem]:
    """For whole portfolios with the events that have none, once their references are sound."""
    try:
        history = build(records)
    except Refused as refusal:
        return list(refusal.problems)
    setting = history.setting
    for group in history.groups.values():
        for contract in (*group.contracts, *group.unrecognised):
            if contract.name == contract.event.body["contract"]:
                _check_contract(group, contract, setting)
        _check_openings(group, setting)
        for event in group.adjustments:
            check_adjustment(group, event, setting.events)
    _check_against_closes(records, setting)
    _check_events(history)
    unmeasurable = [p for group in history.groups.values() for p in cannot_measure(group, setting)]
    return list(dict.fromkeys([*setting.events.problems, *unmeasurable]))


def outline(records: Sequence[Record]) -> Outline | None:
    """Of records whose references are sound. None if they cannot be replayed."""
    try:
        history = build(records)
    except Refused:
        return None
    found = Outline(set(), set(), set(), {})
    for name, group in history.groups.items():
        members = [*group.contracts, *group.unrecognised]
        found.covers.update((cover.group.name, seq) for cover in group.covers for seq in cover.seqs)
        if group.portfolio.held:
            found.recognised.update(
                (treaty.name, str(date_of(treaty.recognised)) if treaty.recognised < NEVER else "9")
                for treaty in members
                if treaty.name == treaty.event.body["contract"]
            )
        elif members:
            issued = min(contract.event.day for contract in members)
            found.beginnings.add((name, (issued, min(issued, group.first_day))))
            found.units.update((name, Kind.COVERAGE_UNITS in c.stated) for c in group.contracts)
    return found


def _check_contract(group: Group, contract: Contract, setting: Setting) -> None:
    event, portfolio, refuse = contract.event, group.portfolio, setting.events.refuse
    if portfolio.held != (event.body["type"] == "treaty_recognised"):
        kind = "reinsurance held" if portfolio.held else "business issued"
        right = "treaty_recognised" if portfolio.held else "contract_recognised"
        refuse(event, "portfolio", f"{portfolio.name!r} is for {kind}", f"Use {right}")
    _check_series(group, event, setting)
    if event.body.get("retroactive") and group.model == "paa":
        remedy = "Use a portfolio under gmm, which expenses its net cost (65A)"
        refuse(event, "retroactive", "is not supported under the PAA", remedy)
    given = set(event.body.get("transition", ())) - _ALWAYS
    unfit = given - _FOR_MODEL["paa"] if group.model == "paa" else given & _FOR_MODEL["other"]
    unfit |= given & ({"loss_component"} if portfolio.held else {"loss_recovery"})
    if not event.body.get("covers"):
        unfit |= given & {"loss_recovery"}
    for name in sorted(unfit):
        what = f"this {'treaty' if portfolio.held else 'contract'} under {group.model}"
        refuse(event, f"transition.{name}", f"does not apply to {what}", "Remove it")


def _check_series(group: Group, event: Dated, setting: Setting) -> None:
    for place, series in enumerate(event.body["estimates"] if group.portfolio.held else ()):
        if series["type"] in _NOT_FOR_TREATIES:
            message = f"{series['type']} is not a cash flow of a treaty"
            remedy = "Give a commission as ceding_commission, or as a negative premium"
            setting.events.refuse(event, f"estimates[{place}].type", message, remedy)


def _check_openings(group: Group, setting: Setting) -> None:
    openings = [c for c in group.contracts if "transition" in c.event.body]
    openings = [c for c in openings if c.name == c.event.body["contract"]]
    first = min(openings, key=lambda contract: contract.event.seq, default=None)
    for contract in openings:
        others = any(c.recognised <= contract.recognised for c in _written(group))
        if contract is not first or others or group.active_days[0] < contract.recognised:
            message = f"group {group.name!r} already has history, so it takes no opening balance"
            setting.events.refuse(contract.event, "group", message, "Name a new group")


def _written(group: Group) -> Iterator[Contract]:
    return (contract for contract in group.contracts if "transition" not in contract.event.body)


def _check_events(history: History) -> None:
    setting, register, refuse = history.setting, history.register, history.setting.events.refuse
    for held in (False, True):
        types = ("assumptions_updated", "contract_endorsed")
        for group, events in register.by_group(*types, held=held).items():
            for event, _ in events:
                _check_series(group, event, setting)
        for group, events in register.by_group(
            "claim_incurred", "recovery_incurred", held=held
        ).items():
            first = group.contracts.items[0]
            opens_on = first.recognised if "transition" in first.event.body else NEVER
            for event, _ in events:
                if event.body.get("opening") and event.day != opens_on:
                    message = f"needs group {group.name!r} to be brought in on the same day"
                    refuse(event, "opening", message, "Add its contract with a transition")
    for event in setting.events.of("contract_modified"):
        old, new = (register.contracts.get(event.body[f]) for f in ("contract", "replaced_by"))
        if old and new and _books_of(old[0]) != _books_of(new[0]):
            message = "is of another entity, currency or kind"
            refuse(event, "replaced_by", message, "Transfer the contract instead")
        elif new and new[1].recognised != event.day:
            message = f"is recognised on {date_of(new[1].recognised)}, not on this event's date"
            refuse(event, "replaced_by", message, "Give the new contract that date as recognised")
    for event in setting.events.of("transition_dated"):
        if 1 not in (date_of(event.day).day, date_of(event.day + 1).day):
            refuse(event, "date", "is not a period's end", "Give the day of transition")
        portfolio = setting.portfolios[event.body["portfolio"]]
        for name in event.body.get("previous_carrying_amounts", ()):
            found = history.groups.get(name)
            if not (found and found.portfolio is portfolio and found.active_days[0] <= event.day):
                message = f"{name!r} is no group of this portfolio on that day"
                refuse(event, "previous_carrying_amounts", message, "Check its name")


def _check_against_closes(records: Sequence[Record], setting: Setting) -> None:
    closes = closes_of(records)
    if closes and closes[0].calendar != setting.policies.calendar:
        types = ("policy_adopted", "event_reversed")
        seq = max(record.seq for record in records if record.body["type"] in types)
        message = "changes period or year_end, which the first close has fixed"
        remedy = "Use --set to see the books on another calendar"
        setting.events.problems.append(Problem(message, remedy, "policy", seq=seq))
    declarations = setting.events.of("error_declared")
    for event in declarations:
        if event.body.get("engine_correction") and all(c.seq > event.seq for c in closes):
            message = "no period has been closed, so there is no correction to declare"
            remedy = "Remove it: today's engine measures every open period"
            setting.events.refuse(event, "engine_correction", message, remedy)
    if not declarations or len(records) != max(record.seq for record in records):
        return  # they may name events of any portfolio, so only the whole journal can tell
    seq_of = {record.id: record.seq for record in records}
    for event in declarations:
        cut_off = max((close.cut_off for close in closes if close.seq < event.seq), default=2**63)
        for field in ("events", "seqs"):
            for name in event.body.get(field, ()):
                if (
                    not cut_off
                    < (seq_of.get(name, 0) if field == "events" else name)
                    <= len(records)
                ):
                    message = f"{name!r} is not an event appended since the last close"
                    remedy = "Name the correcting events"
                    if name == ENGINE:
                        remedy = f"To declare the engine's correction, set {ENGINE} to true"
                    setting.events.refuse(event, field, message, remedy)


def _books_of(group: Group) -> tuple[str, str, bool]:
    return group.portfolio.entity, group.portfolio.currency, group.portfolio.held


def cannot_measure(group: Group, setting: Setting) -> Iterator[Problem]:
    """What a policy, official or not, asks of a group and the group cannot give."""
    portfolio, name = group.portfolio, group.portfolio.name
    seq = group.contracts.items[0].event.seq if group.contracts else portfolio.event.seq
    scope = f"Set it for other portfolios only, or set portfolio.{name}"
    if portfolio.held and group.model == "vfa":
        message = f"vfa is not allowed for {name!r}, which is reinsurance held (B109)"
        yield Problem(message, f"{scope}.model", "model", seq=seq)
    for contract in group.contracts.items[:1] if group.model == "paa" else ():
        given = contract.event.body.get("transition")
        if given and portfolio.model != "paa" and not given.keys() & _FOR_MODEL["paa"]:
            message = f"group {group.name!r} was brought in with no unearned premium for the PAA"
            yield Problem(message, f"{scope}.model", "model", seq=seq)
    policy = setting.policies.at(name, NEVER)
    curves = {"csm_curve": portfolio.csm_curve}
    if group.model != "paa" and (policy.finance, policy.oci_allocation) == (
        "oci",
        "crediting_rate",
    ):
        curves["crediting_curve"] = portfolio.crediting_curve
        if portfolio.crediting_curve is None:
            message = f"crediting_rate needs a crediting_curve, and portfolio {name!r} has none"
            yield Problem(message, f"{scope}.oci_allocation", "oci_allocation", seq=seq)
    first = int(group.active_days[0]) if len(group.active_days) else NEVER
    for field, curve in curves.items():
        if curve is not None and not curve.published.count(first):
            message = f"the {field} of {name!r} has no rates on or before {date_of(first)}"
            yield Problem(message, "Add a curve_published event for it", "date", seq=seq)
    pairs = {(portfolio.currency, portfolio.functional_currency, first)}
    for cover in group.covers:
        day = max(cover.group.contracts.days[0], 0)
        pairs.add((cover.group.portfolio.currency, portfolio.currency, max(day, cover.held_from)))
    for currency, to, day in sorted(pairs):
        try:
            setting.exchange.on(currency, to, day)
        except Refused as refusal:
            yield replace(refusal.problems[0], field="date", seq=seq)
