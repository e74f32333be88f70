"""A contract that ends in the period of an update, before that update has counted."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from projections.basis.clock import NEVER, Period
from projections.basis.flows import Flows, Kind
from projections.contracts.changes import ALTERATIONS, Change
from projections.contracts.group import Group
from projections.contracts.policies import Policies
from projections.contracts.shares import SharedRows

_FIXED_AT_START = tuple(
    k for k in Kind if k not in (Kind.INVESTMENT_COMPONENT, Kind.COVERAGE_UNITS)
)


def withdraw_updates(group: Group, updates: list[Change], policies: Policies) -> None:
    """Revenue rests on what was expected at the period's start (B124), so an ending removes that.

    It has removed the latest estimates, so those updates' part is moved from it to them.
    """
    own = group.changes.of_contracts
    endings = own[own.caused_by("cancellation", "transfer") & ~own.implied]
    for update in updates if len(endings) else ():
        is_whole = group.model == "vfa" and update.cause in ("financial", "hedged")
        if update.cause in ALTERATIONS or is_whole:
            continue
        closes = policies.measured_over(update.day).closes
        found = endings.within(Period(update.day - 1, closes - 1))
        later = dict(zip(found.contract.tolist(), found, strict=True))
        for index, rows in _own_rows(update, later):
            ending = later[index]
            # What markets did to the later rows has happened, and stays finance.
            until = NEVER if update.cause == "non_financial" else closes
            rows = _within(rows, Period(ending.day, until), group)
            for change, moved in ((ending, rows), (update, -rows)) if len(rows) else ():
                parts = [SharedRows(moved.tagged(contract=index), {index: 1.0})]
                # The PAA itself has no use for the pair, which only its treaties follow.
                implied = update.implied or group.model == "paa"
                dated = replace(change, day=ending.day, parts=parts, implied=implied)
                group.changes.add(dated)


def _own_rows(update: Change, indexes: Mapping[int, Change]) -> Iterator[tuple[int, Flows]]:
    for flows, shares in update.parts if indexes else ():
        part = SharedRows(flows.only(*_FIXED_AT_START), shares)
        yield from part.of([index for index in part.contracts if index in indexes]).each()


def _within(rows: Flows, period: Period, group: Group) -> Flows:
    """Of a row that accrues, the part that falls in the period."""
    rows = rows.after(period.opens, group.years)
    rows *= 1 - rows.unexpired(period.closes, group.years)
    rows = rows[rows.amount != 0]
    due = rows.due.clip(max=period.closes)
    return Flows.of(rows.kind, rows.amount, due, start=rows.start, pay=rows.pay, since=rows.since)
