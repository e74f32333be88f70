"""Coverage units: those actually provided, and the check that a group's share one scale."""

from projections.clock import Period
from projections.flows import Flows, Kind
from projections.history.group import Change, Group
from projections.history.register import Aimed
from projections.history.series import kinds_named
from projections.history.setting import Setting
from projections.history.shares import Part


def set_units_provided(group: Group, events: list[Aimed], setting: Setting) -> None:
    """The last figure given for a target in a period replaces what was expected of it."""
    calendar = setting.policies.calendar_of_events
    given: dict[tuple[bool, Period, int], Aimed] = {}
    for aimed in (each for each in events if "units_provided" in each.event.body):
        key = aimed.contract is None, calendar.period(aimed.event.day), aimed.place
        if key in given and given[key].event.day < aimed.event.day:
            text = "its units_provided give way to a later figure for the same period"
            setting.events.note(given[key].event, text)
        given[key] = aimed
    _check_scale(group, events, setting)
    for (_, period, _), (event, contract) in sorted(given.items(), key=lambda item: item[0]):
        scope = [contract] if contract else group.contracts.through(event.day)
        if not scope:
            continue
        indexes = {member.index for member in scope}
        first = {c.index: _provided(c.expected, c.recognised, period, group) for c in scope}
        expected = sum(first.values())
        for change in group.changes.through(period.closes):
            for part in change.parts:
                if own := sorted(indexes.intersection(part.shares)):
                    expected += _provided(part.of(own).whole, change.day, period, group)
        difference = [float(event.body["units_provided"]) - expected]
        rows = Flows.of(Kind.COVERAGE_UNITS, difference, event.day, since=scope[0].recognised)
        # The contracts share the difference as they were first expected to share the units.
        weights = (
            first if min(first.values()) >= 0 and any(first.values()) else dict.fromkeys(first, 1.0)
        )
        total = sum(weights.values())
        parts = [Part(rows, {index: weight / total for index, weight in weights.items()})]
        change = Change(event.day, (event.seq,), "non_financial", "", parts, event.day)
        group.changes.add(event.day, change)


def _provided(flows: Flows, since: int, period: Period, group: Group) -> float:
    units = flows.only(Kind.COVERAGE_UNITS)
    opening = units if since > period.opens else units.after(period.opens, group.years)
    return opening.total() - units.after(period.closes, group.years).total()


def _check_scale(group: Group, events: list[Aimed], setting: Setting) -> None:
    """Default units are weighted by premium, so they cannot be set beside stated ones."""
    if group.model == "paa":
        return
    restated: set[int] = set()
    for aimed in events:
        event, body = aimed.event, aimed.event.body
        named = Kind.COVERAGE_UNITS in kinds_named(
            s for s in body.get("estimates", ()) if s["amounts"]
        )
        provided = "units_provided" in body
        if not (named or provided):
            continue
        scope = [aimed.contract] if aimed.contract else group.contracts.through(event.day)
        by_default = [
            contract
            for contract in scope
            if Kind.COVERAGE_UNITS not in contract.stated
            and not contract.is_derived
            and contract.index not in restated
        ]
        whole = named and provided and len(scope) == len(group.contracts)
        if by_default and not whole:
            setting.events.refuse(
                event,
                "estimates" if named else "units_provided",
                f"gives coverage units, but contract {by_default[0].name!r} has default ones",
                "Give the whole group's coverage_units and units_provided in one update",
            )
        restated.update(contract.index for contract in scope)


def check_one_scale(group: Group, setting: Setting) -> None:
    own = [contract for contract in group.contracts if not contract.is_derived]
    stated = [contract for contract in own if Kind.COVERAGE_UNITS in contract.stated]
    if group.model == "paa" or len(stated) in (0, len(own)):
        return
    for contract in own:
        if Kind.COVERAGE_UNITS not in contract.stated:
            setting.events.refuse(
                contract.event,
                "estimates",
                f"has no coverage_units, but {stated[0].name!r} in group {group.name!r} has",
                "Give them for every contract of a group, or for none",
            )
