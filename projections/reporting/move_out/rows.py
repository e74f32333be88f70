"""A group as it stands at the move, and a row of the workbook."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from projections.basis.clock import Period, day_of
from projections.basis.flows import Kind
from projections.basis.policy import Policy
from projections.contracts.contract import Contract
from projections.contracts.group import Group
from projections.contracts.reference_data import ReferenceData
from projections.measure.group_roll import State
from projections.sharing.history import History

DUST = 1e-6


class Row(NamedTuple):
    """`cells` are by heading."""

    sheet: str
    cells: dict[str, Any]


@dataclass(frozen=True)
class Closing:
    group: Group
    history: History
    day: int
    state: State

    @property
    def reference(self) -> ReferenceData:
        return self.history.reference

    @cached_property
    def count(self) -> int:
        """Of the contracts that have been recognised."""
        return self.group.contracts.count(self.day)

    @cached_property
    def policy(self) -> Policy:
        return self.reference.policies.at(self.group.portfolio.name, self.day)

    @cached_property
    def last_end(self) -> int:
        return self.group.last_end(self.day)

    @cached_property
    def with_terms(self) -> list[Contract]:
        """Its treaties, or the contracts issued that have unusual terms."""
        own = self.group.contracts.through(self.day)
        return list(own.where(~own.is_cession & (own.written.has_rare | self.group.portfolio.held)))

    @cached_property
    def is_derived(self) -> bool:
        return any(each.is_derived for each in self.with_terms)

    @cached_property
    def follows_claims(self) -> bool:
        """Whether its recoveries are derived, in proportion or by a layer."""
        return any(each.terms.get("recoveries") == "derived" for each in self.with_terms)

    @cached_property
    def keeps_covers(self) -> bool:
        """What a treaty covered no longer matters once nothing more can follow from it."""
        terms = self.with_terms[0].terms if self.with_terms else {}
        is_running = self.follows_claims or self.last_end > self.day or "premium_rate" in terms
        return "covers" in terms and is_running

    @cached_property
    def is_one_contract(self) -> bool:
        """With terms of its own. What a treaty is ceded is no further contract."""
        own = self.group.contracts.through(self.day)
        return len(self.with_terms) == int((~own.is_cession).sum()) == 1

    @cached_property
    def has_default_units(self) -> bool:
        """Those of one contract go as they are, so that they follow a later change in its cover."""
        group, kind = self.group, Kind.COVERAGE_UNITS
        if self.count != 1 or self.is_derived or kind in group.contracts.at(0).stated:
            return False
        updates = group.changes.updates.through(self.day)
        return not any(len(each.flows.only(kind)) for each in updates)

    def accident_years(self, group: Group) -> list[Period]:
        """Those up to the move in which a group may have given cover."""
        days = [group.first_day, int(group.reported.occurred.min(initial=self.day))]
        days += [
            int(group.starts.min()),
            *(day_of(r["start"]) for r in group.transition.get("drivers", ())),
        ]
        calendar = self.reference.policies.calendar
        return sorted(
            {calendar.year(each.closes) for each in calendar.periods(min(days), self.day)}
        )

    @staticmethod
    def headed(values: dict[str, Any]) -> dict[str, Any]:
        return {name.capitalize().replace("_", " "): value for name, value in values.items()}

    def row(self, sheet: str, cells: dict[str, Any]) -> Row:
        return Row(sheet, {"Group": self.group.name} | cells)


def figure(amount: float, places: int = 6) -> Decimal:
    number = round(Decimal(float(amount)), places)
    return Decimal(f"{number.normalize():f}") + 0
