"""Warnings on onerous contracts whose loss is not shown where a reader would look for it."""

from collections.abc import Iterator

import numpy as np

from projections.clock import Period, date_of
from projections.flows import joined
from projections.history.contract import Contract, days
from projections.history.group import Change, Group
from projections.history.grouping import profitability, value_at_recognition
from projections.history.setting import Setting
from projections.history.shares import BY_ROW


def onerous_warnings(group: Group, day: int, setting: Setting) -> Iterator[str]:
    if group.portfolio.held:
        return
    for change in group.changes.through(day):
        if change.cause == "non_financial" and not change.implied:
            yield from _turned_on_first_day(group, change, setting)
    contracts = group.contracts.through(day)
    yield from _joined_profitable(group, contracts, setting)
    yield from _grouped_without_cash(group, contracts, setting)


def _is_onerous(contracts: list[Contract], setting: Setting) -> list[bool]:
    test = profitability(contracts, [contract.recognised for contract in contracts], setting)
    return list(test.is_net_outflow)


def _turned_on_first_day(group: Group, update: Change, setting: Setting) -> Iterator[str]:
    new = group.contracts.within(Period(update.day - 1, update.day))
    new = [contract for contract in new if "transition" not in contract.event.body]
    indexes = {contract.index for contract in new}
    parts = (part for part in update.parts if indexes and part.shares is not BY_ROW)
    rows = joined(part.of([i for i in part.shares if i in indexes]).by_contract() for part in parts)
    if not len(rows):
        return
    before = profitability(new, [update.day] * len(new), setting)
    change = value_at_recognition(rows, days(group.contracts.days), group.portfolio).fulfilment
    after = before._replace(fulfilment=before.fulfilment + change[[c.index for c in new]])
    for place in np.flatnonzero(after.is_net_outflow & ~before.is_net_outflow)[:1]:
        yield (
            f"Journal event {update.seqs[0]} (assumptions_updated): it makes contract "
            f"{new[place].name!r} onerous on {date_of(update.day)}, its day of recognition. That "
            "counts as a later change, so the contract keeps its group and is not onerous new "
            "business. If it was onerous from the start, put these estimates in its "
            "contract_recognised event instead."
        )


def _joined_profitable(group: Group, contracts: list[Contract], setting: Setting) -> Iterator[str]:
    early = next((contract for contract in contracts if contract.is_early), None)
    if early is None or _bucket(group, early) == "onerous":
        return
    if _bucket(group, early) or not all(_is_onerous(contracts, setting)):
        yield (
            f"Journal event {early.event.seq} (contract_recognised): contract {early.name!r} is "
            f"recognised early, on {date_of(early.recognised)}, because it is onerous (25(c)). It "
            f"joins group {group.name!r}, where profitable contracts can absorb its loss. To keep "
            "it apart (16), give it a group of its own."
        )


def _grouped_without_cash(
    group: Group, contracts: list[Contract], setting: Setting
) -> Iterator[str]:
    tested = [c for c in contracts if c.has_unlisted_cash and _bucket(group, c)]
    for contract, onerous in zip(tested, tested and _is_onerous(tested, setting), strict=True):
        if onerous != (_bucket(group, contract) == "onerous"):
            yield (
                f"Journal event {contract.event.seq} (contract_recognised): with the cash of its "
                f"first day, contract {contract.name!r} is {'' if onerous else 'not '}onerous, but "
                f"its estimates put it in group {group.name!r}. List that cash in its estimates."
            )
            return


def _bucket(group: Group, contract: Contract) -> str:
    """Empty where the contract names its own group."""
    return "" if "group" in contract.event.body else group.name.rpartition("/")[2]
