"""Finds the group and the contract that an event is about."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ledger.references import portfolio_in
from projections.basis.clock import NEVER, Ints, Mask, date_of
from projections.basis.columns import Rows, by_key
from projections.basis.flows import NO_FLOWS, POOLED
from projections.contracts.contract import Contract
from projections.contracts.events import Dated, Placed
from projections.contracts.first_estimates import new_contracts
from projections.contracts.group import Group
from projections.contracts.reference_data import Portfolio, ReferenceData
from projections.facts.tables import NO_NAME, EventRows

Table = TypeVar("Table", bound=EventRows)
_NOWHERE = -1


class TargetedEvent(NamedTuple):
    """An event for one contract, or for the whole group if `contract` is None."""

    event: Dated
    contract: Contract | None

    @property
    def place(self) -> int:
        return POOLED if self.contract is None else self.contract.index


@dataclass(frozen=True, eq=False)
class Targeted(Generic[Table]):
    """One group's events. `index` is `POOLED` for the group's own, and where `never` is a row.

    `never` is the row among the group's unrecognised contracts, or -1. `recognised` is the day of
    the contract, or of the group.
    """

    events: Table
    index: Ints
    never: Ints
    recognised: Ints

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, rows: Rows) -> "Targeted[Table]":
        return Targeted(
            self.events[rows], self.index[rows], self.never[rows], self.recognised[rows]
        )

    @property
    def is_pooled(self) -> Mask:
        return np.asarray(self.events.contract == NO_NAME)

    def contract(self, group: Group, place: int) -> Contract | None:
        if self.never[place] >= 0:
            return group.unrecognised.at(int(self.never[place]))
        return None if self.index[place] == POOLED else group.contracts.at(int(self.index[place]))


class Register:
    def __init__(self, reference: ReferenceData) -> None:
        self.reference = reference
        self.groups: dict[str, Group] = {}
        # By the key of a contract's name: its group's number, its row, and if it is recognised.
        self._numbers: dict[str, int] = {}
        self._names: list[str] = []
        self._group = np.full(len(reference.names), _NOWHERE)
        self._row = np.full(len(reference.names), _NOWHERE)
        self._is_unrecognised = np.zeros(len(reference.names), dtype=np.bool_)
        covers = reference.events.facts.covers[:0]
        self._no_contracts = new_contracts(covers, covers.day, NO_FLOWS, reference)

    def group(self, name: str, portfolio: Portfolio, recognised: int) -> Group:
        if name not in self.groups:
            policies = self.reference.policies
            self.groups[name] = Group(
                name,
                portfolio,
                policies.model(portfolio.name, portfolio.model, recognised),
                policies.years(portfolio.name),
                self.reference.ratios.of(portfolio.name, name),
                self._no_contracts,
                self._no_contracts,
            )
            self._numbers[name] = len(self._names)
            self._names.append(name)
        return self.groups[name]

    def enter(self, group: Group) -> None:
        """Notes where each of the group's contracts now stands."""
        for contracts, never in ((group.contracts, False), (group.unrecognised, True)):
            rows = (~contracts.is_cession).nonzero()[0]
            keys = contracts.written.contract[rows]
            self._group[keys], self._row[keys] = self._numbers[group.name], rows
            self._is_unrecognised[keys] = never

    def remove(self, group: Group) -> None:
        del self.groups[group.name]
        self._group = np.where(self._group == self._numbers[group.name], _NOWHERE, self._group)

    def find(self, name: str | None) -> tuple[Group, Contract] | None:
        key = self.reference.names.key(name)
        if self._group[key] == _NOWHERE:
            return None
        group = self.groups[self._names[self._group[key]]]
        contracts = group.unrecognised if self._is_unrecognised[key] else group.contracts
        return group, contracts.at(int(self._row[key]))

    def groups_by_contract(self) -> Iterator[tuple[str, str]]:
        """Each contract's name, and its group's."""
        for key in np.flatnonzero(self._group != _NOWHERE).tolist():
            yield self.reference.names[key], self._names[self._group[key]]

    def by_group(
        self, *types: str, held: bool, unrecognised: bool = False
    ) -> dict[Group, list[TargetedEvent]]:
        """Events of those types for the contracts issued, or for the treaties held.

        `unrecognised` includes those for contracts that ended before they were recognised.
        """
        found: dict[Group, list[TargetedEvent]] = defaultdict(list)
        for event in self.reference.events.of(*types):
            if name := event.body.get("contract"):
                group, contract = self.find(name) or (None, None)
            else:
                group, contract = self.named(event, "group", held=held), None
            if group is None or group.portfolio.held != held:
                continue
            if unrecognised or (contract.is_recognised if contract else group.contracts):
                found[group].append(TargetedEvent(event, contract))
        return dict(found)

    def rows_by_group(
        self, events: Table, *, held: bool, unrecognised: bool = False
    ) -> dict[Group, Targeted[Table]]:
        """As `by_group`, for the rows of a table of facts."""
        if not len(events):
            return {}
        numbers, pooled = self._group[events.contract], (events.contract == NO_NAME).nonzero()[0]
        for key, places in by_key(events.group[pooled]):
            seqs = events.seq[pooled[places]].tolist()
            if group := self._named(self.reference.names[key], seqs, "group", held=held):
                numbers[pooled[places]] = self._numbers[group.name]
        found = {}
        for group, rows in self._own_groups(numbers, held=held):
            keys = events.contract[rows]
            if not unrecognised and group.unrecognised:
                rows = rows[~self._is_unrecognised[keys] & bool(group.contracts)]
                keys = events.contract[rows]
            never = self._is_unrecognised[keys]
            index = np.where(never, POOLED, self._row[keys])
            days = np.append(group.contracts.day, group.first_day)[index]
            if len(rows):
                never_rows = np.where(never, self._row[keys], _NOWHERE)
                found[group] = Targeted(
                    events[rows], index, never_rows, np.where(never, NEVER, days)
                )
        return found

    def _own_groups(self, numbers: Ints, *, held: bool) -> Iterator[tuple[Group, Ints]]:
        is_own = [self.groups[name].portfolio.held == held for name in self._names]
        rows = np.array([*is_own, False])[numbers].nonzero()[0]
        for number, places in by_key(numbers[rows]):
            yield self.groups[self._names[number]], rows[places]

    def named(self, event: Dated, field: str, *, held: bool) -> Group | None:
        return self._named(event.body[field], [event.seq], field, held=held)

    def _named(self, name: str, seqs: list[int], field: str, *, held: bool) -> Group | None:
        """The journal knows the groups that events name, but not those formed by paragraph 16."""
        group = self.groups.get(name)
        if group is None or not (group.contracts or group.unrecognised):
            portfolio = self.reference.portfolios.get(portfolio_in(name) or "")
            portfolio = group.portfolio if group else portfolio
            for seq in seqs if portfolio and portfolio.held == held else ():
                self._refuse_unknown(seq, field, name, portfolio)
            return None
        return group

    def _refuse_unknown(
        self, event: Placed | int, field: str, name: str, portfolio: Portfolio | None
    ) -> None:
        names = [n for n, g in self.groups.items() if g.portfolio is portfolio and g.contracts]
        remedy = f"Use one of {', '.join(sorted(names)[-8:])}" if names else "Add its contracts"
        self.reference.events.refuse(event, field, f"no contract falls in group {name!r}", remedy)

    def in_time(self, group: Group, targeted: Targeted[Table]) -> Targeted[Table]:
        """Refuses the group's own events that come before any contract of it is issued."""
        tables = group.contracts.written, group.unrecognised.written
        issued = min(group.first_day, *(int(each.day.min(initial=NEVER)) for each in tables))
        is_early = targeted.is_pooled & (targeted.events.day < issued)
        for seq in targeted.events.seq[is_early].tolist():
            first = min(int(each.day.min(initial=NEVER)) for each in tables)
            message = f"group {group.name!r} has no contract before {date_of(first)}"
            self.reference.events.refuse(seq, "date", message, "Correct the date or the group")
        return targeted[~is_early] if is_early.any() else targeted
