"""A contract that ends in the period of an update, before that update has counted."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from projections.clock import NEVER, Period
from projections.flows import Flows, Kind
from projections.history.group import ALTERATIONS, Change, Group
from projections.history.policies import Policies
from projections.history.shares import BY_ROW, Part

_FIXED_AT_START = tuple(
    k for k in Kind if k not in (Kind.INVESTMENT_COMPONENT, Kind.COVERAGE_UNITS)
)


def withdraw_updates(group: Group, endings: Mapping[int, Change], policies: Policies) -> None:
    """`endings` are by contract index.

    Revenue rests on what was expected at the period's start (B124), so that is what an ending must
    remove. It removes the latest estimates, so the updates' part is moved from it to them.
    """
    if not endings:
        return
    for update in list(group.changes):
        is_whole = group.model == "vfa" and update.cause in ("financial", "hedged")
        if update.cause in ALTERATIONS or is_whole:
            continue
        closes = policies.measured_over(update.day).closes
        later = {i: ending for i, ending in endings.items() if update.day <= ending.day < closes}
        for index, rows in _own_rows(update, later):
            ending = later[index]
            # What markets did to the later rows has happened, and stays finance.
            until = NEVER if update.cause == "non_financial" else closes
            rows = _within(rows, Period(ending.day, until), group)
            for change, moved in ((ending, rows), (update, -rows)) if len(rows) else ():
                parts = [Part(moved.tagged(contract=index), {index: 1.0})]
                # The PAA itself has no use for the pair, which only its treaties follow.
                implied = update.implied or group.model == "paa"
                dated = replace(change, day=ending.day, parts=parts, implied=implied)
                group.changes.add(ending.day, dated)


def _own_rows(update: Change, indexes: Mapping[int, Change]) -> Iterator[tuple[int, Flows]]:
    for flows, shares in update.parts if indexes else ():
        part = Part(flows.only(*_FIXED_AT_START), shares)
        if shares is BY_ROW:
            for index in sorted(indexes.keys() & set(part.flows.contract.tolist())):
                yield index, part.flows[part.flows.contract == index]
        else:
            yield from part.of([index for index in shares if index in indexes]).each()


def _within(rows: Flows, period: Period, group: Group) -> Flows:
    """Of a row that accrues, the part that falls in the period."""
    rows = rows.after(period.opens, group.years)
    rows *= 1 - rows.unexpired(period.closes, group.years)
    rows = rows[rows.amount != 0]
    due = rows.due.clip(max=period.closes)
    return Flows.of(rows.kind, rows.amount, due, start=rows.start, pay=rows.pay, since=rows.since)
