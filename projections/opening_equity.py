"""The day of transition: earlier results, and the previous books' amounts, go to equity (C4)."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from projections.history.events import Dated
from projections.history.group import Group
from projections.history.setting import Setting
from projections.measure.group_roll import Measured
from projections.movements import Movement

_PREVIOUS = "previous_carrying_amount"


class _Transition(NamedTuple):
    event: Dated
    previous: float
    retrospective: bool


def _transition_of(group: Group, setting: Setting) -> _Transition | None:
    for contract in group.contracts.items[:1]:
        if given := contract.event.body.get("transition"):
            return _Transition(contract.event, float(given.get(_PREVIOUS, 0)), retrospective=False)
    for event in setting.transitions.get(group.portfolio.name, [])[-1:]:
        previous = event.body.get("previous_carrying_amounts", {}).get(group.name, 0)
        return _Transition(event, float(previous), retrospective=True)
    return None


def approach_of(group: Group, setting: Setting) -> str:
    transition = _transition_of(group, setting)
    if transition is None or group.active_days[0] > transition.event.day:
        return ""
    approach: str = transition.event.body.get("transition", {}).get(
        "approach", "full_retrospective"
    )
    return approach


def from_transition(
    group: Group, periods: Iterable[Measured], setting: Setting
) -> Iterator[Measured]:
    """Applied retrospectively, the periods up to that day are measured but shown as one step."""
    transition = _transition_of(group, setting)
    if transition is None:
        yield from periods
        return
    day, seq, _ = transition.event
    if transition.retrospective:
        day = setting.transition_day(transition.event)
    previous = transition.previous
    if previous:
        currencies = group.portfolio.currency, group.portfolio.functional_currency
        rate = setting.exchange.find(*currencies, day)
        previous *= float(rate or setting.exchange.on(*currencies, transition.event.day))
    for measured in periods:
        period, movements, balances = measured[:3]
        if period.closes < day and transition.retrospective:
            continue
        if period.opens < day <= period.closes:
            if transition.retrospective:
                causes = ([seq], group.estimates_through(day))
                movements = [
                    Movement("transition", c, "", a, {}, causes) for c, a in balances.items()
                ]
            movements = [*movements, Movement("transition", _PREVIOUS, "", -previous, {}, ([seq],))]
        if period.closes >= day:
            balances = {**balances, _PREVIOUS: -previous}
        yield measured._replace(movements=movements, balances=balances)
