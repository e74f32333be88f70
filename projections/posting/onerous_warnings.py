"""Warnings on onerous contracts whose loss is not shown where a reader would look for it."""

from collections.abc import Iterator

import numpy as np

from projections.basis.clock import Mask, Period, date_of
from projections.basis.flows import joined
from projections.contracts.changes import Change
from projections.contracts.contract import Contracts
from projections.contracts.group import Group
from projections.contracts.grouping import profitability, value_at_recognition
from projections.facts.tables import NO_NAME


def onerous_warnings(group: Group, day: int) -> Iterator[str]:
    if group.portfolio.held:
        return
    for change in group.changes.updates.through(day):
        if change.cause == "non_financial" and not change.implied:
            yield from _turned_on_first_day(group, change)
    contracts = group.contracts.through(day)
    yield from _joined_profitable(group, contracts)
    yield from _grouped_without_cash(group, contracts)


def _is_onerous(contracts: Contracts) -> Mask:
    return profitability(contracts, contracts.day).is_net_outflow


def _turned_on_first_day(group: Group, update: Change) -> Iterator[str]:
    if not group.contracts.has_any(first_day := Period(update.day - 1, update.day)):
        return
    new = group.contracts.within(first_day)
    new = new[~new.written.giving("transition")]
    indexes = set(new.index.tolist())
    own = (part.of([i for i in part.contracts if i in indexes]) for part in update.parts)
    if not len(rows := joined(part.by_contract() for part in own)):
        return
    before = profitability(new, new.day)
    change = value_at_recognition(rows, group.contracts.day, group.portfolio).fulfilment
    after = before._replace(fulfilment=before.fulfilment + change[new.index])
    for contract in new.where(after.is_net_outflow & ~before.is_net_outflow)[:1]:
        yield (
            f"Journal event {update.seqs[0]} (assumptions_updated): it makes contract "
            f"{contract.name!r} onerous on {date_of(update.day)}, its day of recognition. That "
            "counts as a later change, so the contract keeps its group and is not onerous new "
            "business. If it was onerous from the start, put these estimates in its "
            "contract_recognised event instead."
        )


def _joined_profitable(group: Group, contracts: Contracts) -> Iterator[str]:
    if not contracts.is_early.any():
        return
    early = contracts.at(int(contracts.is_early.argmax()))
    is_named = contracts.written.group[early.row] != NO_NAME
    if not (_is_onerous(contracts).all() if is_named else _is_onerous_bucket(group)):
        yield (
            f"Journal event {early.seq} (contract_recognised): contract {early.name!r} is "
            f"recognised early, on {date_of(early.recognised)}, because it is onerous (25(c)). It "
            f"joins group {group.name!r}, where profitable contracts can absorb its loss. To keep "
            "it apart (16), give it a group of its own."
        )


def _grouped_without_cash(group: Group, contracts: Contracts) -> Iterator[str]:
    places = np.flatnonzero(contracts.has_unlisted_cash & (contracts.written.group == NO_NAME))
    if not len(places):
        return
    tested, is_bucket = contracts[places], _is_onerous_bucket(group)
    for contract in tested.where(_is_onerous(tested) != is_bucket)[:1]:
        yield (
            f"Journal event {contract.seq} (contract_recognised): with the cash of its "
            f"first day, contract {contract.name!r} is {'not ' if is_bucket else ''}onerous, but "
            f"its estimates put it in group {group.name!r}. List that cash in its estimates."
        )


def _is_onerous_bucket(group: Group) -> bool:
    return group.name.rpartition("/")[2] == "onerous"
