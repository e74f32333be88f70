"""Finds the group and the contract that an event is about."""

from collections import defaultdict
from typing import NamedTuple

from ledger.records import many
from ledger.references import portfolio_in
from projections.clock import NEVER, date_of
from projections.flows import POOLED
from projections.history.contract import Contract
from projections.history.events import Dated
from projections.history.group import Group
from projections.history.setting import Portfolio, Setting


class Aimed(NamedTuple):
    """An event for one contract, or for the whole group if `contract` is None."""

    event: Dated
    contract: Contract | None

    @property
    def place(self) -> int:
        return POOLED if self.contract is None else self.contract.index


class Register:
    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.groups: dict[str, Group] = {}
        self.contracts: dict[str, tuple[Group, Contract]] = {}

    def group(self, name: str, portfolio: Portfolio, recognised: int) -> Group:
        if name not in self.groups:
            policies = self.setting.policies
            self.groups[name] = Group(
                name,
                portfolio,
                policies.model(portfolio.name, portfolio.model, recognised),
                policies.years(portfolio.name),
                self.setting.ratios.of(portfolio.name, name),
            )
        return self.groups[name]

    def by_group(
        self, *types: str, held: bool, unrecognised: bool = False
    ) -> dict[Group, list[Aimed]]:
        """Events of those types for the contracts issued, or for the treaties held.

        `unrecognised` includes those for contracts that ended before they were recognised.
        """
        found: dict[Group | None, list[tuple[Dated, Contract | None]]] = defaultdict(list)
        contracts, nowhere = self.contracts, (None, None)
        for event in self.setting.events.of(*types):
            name = event[2].get("contract")
            group, contract = contracts.get(name, nowhere) if name else nowhere
            found[group if name else self.named(event, "group", held=held)].append(
                (event, contract)
            )
        for group, own in found.items():
            if group and group.unrecognised and not unrecognised:
                own[:] = [
                    (e, c) for e, c in own if (c.recognised < NEVER if c else group.contracts)
                ]
        return {
            group: many(Aimed, own)
            for group, own in found.items()
            if group and own and group.portfolio.held == held
        }

    def named(self, event: Dated, field: str, *, held: bool) -> Group | None:
        """The journal knows the groups that events name, but not those formed by paragraph 16."""
        name = event.body[field]
        group = self.groups.get(name)
        if group is None or not (group.contracts or group.unrecognised):
            portfolio = self.setting.portfolios.get(portfolio_in(name) or "")
            portfolio = group.portfolio if group else portfolio
            if portfolio is not None and portfolio.held == held:
                self.refuse_unknown(event, field, name, portfolio)
            return None
        return group

    def refuse_unknown(self, event: Dated, field: str, name: str, portfolio: Portfolio) -> None:
        names = [n for n, g in self.groups.items() if g.portfolio is portfolio and g.contracts]
        remedy = f"Use one of {', '.join(sorted(names)[-8:])}" if names else "Add its contracts"
        self.setting.events.refuse(event, field, f"no contract falls in group {name!r}", remedy)

    def is_too_early(self, group: Group, aimed: Aimed) -> bool:
        if aimed.contract is not None or aimed.event.day >= group.first_day:
            return False
        issued = min(contract.event.day for contract in (*group.contracts, *group.unrecognised))
        if aimed.event.day >= issued:
            return False
        message = f"group {group.name!r} has no contract before {date_of(issued)}"
        self.setting.events.refuse(aimed.event, "date", message, "Correct the date or the group")
        return True
