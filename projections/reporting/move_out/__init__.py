"""Each group at a year end, as the rows of a workbook of opening balances."""

from collections.abc import Iterator
from typing import NamedTuple

from ledger.problems import Refused
from projections.contracts.group import Group
from projections.measure.group_roll import GroupRoll, LossHistory, State
from projections.measure.measurable import cannot_measure
from projections.reporting.move_out.claims import claim_rows
from projections.reporting.move_out.coverage import asset_rows, coverage_rows
from projections.reporting.move_out.drivers import driver_rows, reserve_rows, reserve_share_rows
from projections.reporting.move_out.obstacles import doubts, obstacles, waiting
from projections.reporting.move_out.rows import Closing, Row
from projections.reporting.move_out.terms import terms_rows
from projections.sharing.history import History

_OF_SETTING = ("policy_adopted", "entity_defined", "portfolio_defined", "curve_published")
_OF_DAYS = ("exchange_rate_published", "ratios_set", "default_risk_set")
_OF_A_GROUP = coverage_rows, claim_rows, reserve_rows, reserve_share_rows, driver_rows, terms_rows


class Moved(NamedTuple):
    """`events` are the seqs of those that go as they are, with contracts not yet recognised.

    `covered` are the groups that must go with it. `with_terms` are its contracts that others
    may name, and which now take the group's name.
    """

    group: str
    portfolio: str
    model: str
    rows: list[Row]
    events: list[int]
    covered: list[str]
    obstacles: list[str]
    doubts: list[str]
    with_terms: list[str]


def moved_out(history: History, groups: list[Group], day: int) -> Iterator[Moved]:
    reference, states = history.reference, dict[Group, State]()
    losses: LossHistory = {cover.group: {} for group in groups for cover in group.covers}
    for group in sorted({*groups, *losses}, key=lambda each: (each.portfolio.held, each.name)):
        if problems := list(cannot_measure(group, reference)):
            raise Refused(problems)
        roll = GroupRoll(group, reference, losses)
        for _ in roll.periods(day):
            pass
        states[group] = roll.state
    setting = [
        event.seq
        for event in reference.events.of(*_OF_SETTING, *_OF_DAYS)
        if event.day <= day
        or (event.body["type"] == "policy_adopted" and "applies" not in event.body)
    ]
    for group in groups:
        closing, rows = Closing(group, history, day, states[group]), []
        if not (found := list(dict.fromkeys(obstacles(closing)))) and closing.count:
            rows = [row for rows_of in _OF_A_GROUP for row in rows_of(closing)]
        rows += asset_rows(closing)
        covered = [each.group.name for each in group.covers if each.group.first_day <= day]
        yield Moved(
            *(group.name, group.portfolio.name, group.model, rows),
            [*setting, *(contract.seq for contract in waiting(closing))],
            covered if closing.count or waiting(closing) else [],
            found,
            list(doubts(closing)),
            [contract.name for contract in closing.with_terms],
        )
        setting = []
