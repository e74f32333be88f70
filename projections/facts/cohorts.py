"""The events of some portfolios, sorted into cohorts that can be measured apart.

A cohort is a named group, or all the groups that paragraph 16 can make of one year of a portfolio.
Cohorts become one where an event ties them, as a modification or a shared bulk claim does. A cohort
of treaties reads those that it may cover, and they never read it. Reversed events count too, so a
later event can join cohorts but cannot part them. Reserves and overheads tie none: the drivers
of the cohorts that they fall on are measured first.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import combinations, count
from typing import NamedTuple

import numpy as np

from ledger.references import portfolio_in
from projections.basis.clock import NEVER, Ints, Mask, Period, month_of
from projections.basis.columns import by_key, integers
from projections.facts.spans import spans
from projections.facts.tables import ALLOCATIONS, NO_NAME, EventRows, Facts, Type, Whole

# Stands for the cohort of an event that all of them read, such as a curve or a portfolio's ratios.
SHARED = -1
# As `Cohorts.weights` counts. A cohort that is heavier has a batch to itself.
BATCH_WEIGHT = 200_000
_OF_PORTFOLIOS = ("ratios_set", "default_risk_set")


def cohort_years(issued: Ints, start_month: int, *, is_annual: bool) -> Ints:
    """The year in the names of the groups that paragraph 22 forms, or 0 for `all`."""
    return (month_of(issued) + 1 - start_month) // 12 * is_annual


def cohort_name(portfolio: str, year: int) -> str:
    """What the names of its groups start with."""
    return f"{portfolio}/{year or 'all'}/"


def cohort_of(group: str) -> str:
    """One of the names of its cohort."""
    return group[: group.rindex("/") + 1] if portfolio_in(group) else group


class Cohorts:
    """A cohort goes by a number. Number 0 has the events that name nothing known."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        sorting = _Sorting(facts)
        self.numbers = {name: sorting.root(node) for name, node in sorting.nodes.items()}
        # By place.
        self.of_events = np.array([*self.numbers.values(), SHARED])[sorting.of_events]
        self.names: dict[int, list[str]] = defaultdict(list)
        for name, number in sorted(self.numbers.items()):
            self.names[number].append(name)
        self.covered: dict[int, set[int]] = {number: set() for number in self.names}
        for treaty, nodes in sorting.covered.items():
            self.covered[sorting.root(treaty)].update(map(sorting.root, nodes))
        self._worked_out: dict[object, object] = {}
        self._spans: dict[frozenset[str], dict[int, Period]] = {}
        self._of_covers = self.of_events[: len(facts.covers)]

    def of_group(self, group: str) -> int:
        return self.numbers.get(cohort_of(group), 0)

    def of_portfolios(self, portfolios: Collection[str]) -> set[int]:
        """With those that have no contract to say whose they are."""
        keys = [self._facts.names.key(name) for name in portfolios]
        is_own = np.isin(self._facts.covers.portfolio, keys)
        others = set(np.unique(self._of_covers[~is_own]).tolist())
        return (self.names.keys() - others).union(np.unique(self._of_covers[is_own]).tolist())

    def of_treaties(self) -> set[int]:
        return set(self._of_covers[self._facts.covers.type == Type.TREATY_RECOGNISED].tolist())

    def reached_by_internal_business(self) -> set[int]:
        """Those with a contract that names a counterparty, and the treaties that cover them."""
        own = set(self._of_covers[self._facts.covers.giving("counterparty")].tolist())
        return {number for number in self.names if own & self.with_covered(number)} if own else own

    def has_retrocession(self) -> bool:
        """Whether a treaty covers business that was assumed from another entity."""
        covers = self._facts.covers
        is_assumed = covers.giving("counterparty") & (covers.type == Type.CONTRACT_RECOGNISED)
        assumed = set(self._of_covers[is_assumed].tolist())
        return any(assumed & covered for covered in self.covered.values())

    def facts_of(self, numbers: Collection[int]) -> Facts:
        """With the events that all of them read."""
        is_wanted = np.zeros(len(self.numbers) + 1, dtype=np.bool_)
        is_wanted[[*numbers, SHARED]] = True
        facts = self._facts.only(is_wanted[self.of_events])
        return replace(facts, whole=self.whole(numbers)) if self._pooled else facts

    @cached_property
    def _pooled(self) -> set[int]:
        """Those of the portfolios that any reserve or overhead names."""
        bodies = (r.body for r in self._facts.others if r.body["type"] in ALLOCATIONS)
        named = {name for body in bodies for name in body.get("portfolios") or [body["portfolio"]]}
        return self.of_portfolios(named) if named else set()

    def spans_of(self, portfolios: frozenset[str]) -> dict[int, Period]:
        if portfolios not in self._spans:
            numbers, (opens, closes) = self.of_portfolios(portfolios), self._every_span
            self._spans[portfolios] = {n: Period(int(opens[n]), int(closes[n])) for n in numbers}
        return self._spans[portfolios]

    @cached_property
    def _every_span(self) -> tuple[Ints, Ints]:
        return spans(self._facts, self.of_events, len(self.numbers))

    def whole(self, numbers: Collection[int] | None = None) -> Whole:
        """For the facts of those cohorts, or of all."""
        own, outer = frozenset(self.names if numbers is None else numbers), self._facts.whole

        def has(group: str) -> bool:
            return self.of_group(group) in own and (outer is None or outer.has(group))

        is_idle = own.isdisjoint(self._pooled)
        if outer:
            return replace(outer, has=has, is_idle=is_idle)
        about = self._facts, self._in_parts, self.spans_of, self.of_group, own, has, is_idle
        return Whole(*about, int(self._facts.seqs.max()), self._worked_out)

    def _in_parts(self, wanted: Collection[int]) -> Iterator[Facts]:
        numbers = sorted(wanted)
        for _, places in by_key(self.weights[numbers].cumsum() // BATCH_WEIGHT):
            yield replace(self.facts_of([numbers[place] for place in places]), whole=None)

    def with_covered(self, number: int) -> set[int]:
        found = latest = {number}
        while latest := {other for each in latest for other in self.covered[each]} - found:
            found = found | latest
        return found

    @cached_property
    def weights(self) -> Ints:
        """By number: its events, and half the amounts in their estimates."""
        facts, size = self._facts, len(self.numbers)
        estimates = facts.covers.estimates
        to_date = np.append(0, estimates.series.count.cumsum())
        amounts = to_date[estimates.first + estimates.count] - to_date[estimates.first]
        weights = np.bincount(self.of_events + 1, minlength=size + 1)[1:]
        weights += np.bincount(self._of_covers, amounts, size).astype(np.int64) // 2
        for record, number in zip(facts.others, facts.by_table(self.of_events)[-1], strict=True):
            weights[number] += sum(len(s["amounts"]) for s in record.body.get("estimates", ())) // 2
        return weights


class _Treaty(NamedTuple):
    node: int
    attaches: bool
    first_day: int
    last_day: int
    covered: set[int]
    is_layer: bool

    def may_share_a_loss_with(self, other: "_Treaty") -> bool:
        """A treaty that attaches to risks covers their losses long after its own last day."""
        ends = (
            NEVER if one.attaches and not two.attaches else one.last_day
            for one, two in ((self, other), (other, self))
        )
        overlap = max(self.first_day, other.first_day) <= min(ends)
        return (
            overlap
            and not (self.is_layer or other.is_layer)
            and not self.covered.isdisjoint(other.covered)
        )


class _Sorting:
    """Each name of a cohort is a node, and the nodes that are tied have one root."""

    def __init__(self, facts: Facts) -> None:
        self._facts, self._names = facts, facts.names
        self.nodes: dict[str, int] = defaultdict(count().__next__)
        self._parents = {self.nodes[""]: 0}
        # By the key of a name.
        self._contracts, self._claims, self._recoveries = np.zeros((3, len(facts.names)), np.int64)
        covers = self._of_covers()
        self._define(self._contracts, facts.covers.contract, covers)
        self.covered: dict[int, set[int]] = defaultdict(set)
        treaties = list(self._treaties(covers))
        for treaty in treaties:
            self.covered[treaty.node] |= treaty.covered
        # So that one batch sees whether their shares come to more than the whole.
        for one, other in combinations(treaties, 2):
            if one.may_share_a_loss_with(other):
                self._tie(one.node, other.node)
        self._link_retrocessions(covers)
        tables = covers, self._of_cash(), self._of_claims(), self._of_alterations()
        self.of_events = np.concatenate([*tables, integers(self._of_others())])

    def root(self, node: int) -> int:
        while (parent := self._parents.get(node, node)) != node:
            node = parent
        return node

    def _tie(self, one: int, other: int) -> None:
        low, high = sorted((self.root(one), self.root(other)))
        self._parents[high] = low

    def _tie_each(self, nodes: Ints, others: Ints) -> None:
        differ = (nodes != others) & (others != 0)
        for pair in set(zip(nodes[differ].tolist(), others[differ].tolist(), strict=True)):
            self._tie(*pair)

    def _define(self, by_key: Ints, keys: Ints, nodes: Ints) -> None:
        """A name that was reversed and given again may have been in several cohorts."""
        by_key[keys] = nodes
        self._tie_each(nodes, by_key[keys])

    def _of_group(self, group: str) -> int:
        return self.nodes[cohort_of(group)]

    def _of_targets(self, events: EventRows) -> Ints:
        nodes, pooled = self._contracts[events.contract], events.group.nonzero()[0]
        for key, places in by_key(events.group[pooled]):
            nodes[pooled[places]] = self._of_group(self._names[key])
        return nodes

    def _of_covers(self) -> Ints:
        covers = self._facts.covers
        nodes, unnamed = self._of_targets(covers), (covers.group == NO_NAME).nonzero()[0]
        defined = [r.body for r in self._facts.others if r.body["type"] == "portfolio_defined"]
        for key, places in by_key(covers.portfolio[unnamed]):
            name, rows = self._names[key], unnamed[places]
            for body in (body for body in defined if body["portfolio"] == name):
                month, is_annual = (
                    body.get("cohort_start_month", 1),
                    body.get("annual_cohorts", True),
                )
                for year, own in by_key(cohort_years(covers.day[rows], month, is_annual=is_annual)):
                    node = np.full(len(own), self.nodes[cohort_name(name, year)])
                    self._tie_each(node, nodes[rows[own]])
                    nodes[rows[own]] = node
        return nodes

    def _treaties(self, nodes: Ints) -> Iterator[_Treaty]:
        covers, altered = self._facts.covers, self._facts.alterations
        rows = (covers.type == Type.TREATY_RECOGNISED).nonzero()[0].tolist()
        if not rows:
            return
        # By node: its contracts' first and last starts, their last end, and their portfolio.
        first, (last, end, portfolio) = (
            np.full(size := len(self.nodes), NEVER),
            np.zeros((3, size), int),
        )
        np.minimum.at(first, nodes, covers.coverage_start)
        np.maximum.at(last, nodes, covers.coverage_start)
        # An opening balance stands for contracts that may have started up to its own day.
        opening = covers.giving("transition")
        first[nodes[opening]] = 0
        np.maximum.at(last, nodes[opening], covers.day[opening])
        np.maximum.at(end, nodes, covers.coverage_end)
        np.maximum.at(end, self._contracts[altered.contract], altered.coverage_end)
        portfolio[nodes] = covers.portfolio
        # A contract or a group that was given again may have moved, and taken its extensions along.
        is_tied = np.isin(np.arange(size), [*self._parents, *self._parents.values()])
        is_tied[nodes[portfolio[nodes] != covers.portfolio]] = True
        for row in rows:
            terms, starts, ends = covers.rare[row] or {}, covers.coverage_start, covers.coverage_end
            for name in terms.get("inuring", ()):
                self._tie(
                    int(nodes[row]), int(self._contracts[self._names.key(name)] or nodes[row])
                )
            attaches, covered = terms.get("basis") == "risks_attaching", set()
            in_time: Mask = (first <= ends[row]) & ((last if attaches else end) >= starts[row])
            for entry in terms.get("covers", ()):
                if "group" in entry:
                    covered.add(self._of_group(entry["group"]))
                elif "contract" in entry:
                    covered.add(int(self._contracts[self._names.key(entry["contract"])]))
                else:
                    is_own = portfolio == self._names.key(entry["portfolio"])
                    covered.update(np.flatnonzero((is_own & in_time) | is_tied).tolist())
            yield _Treaty(
                int(nodes[row]),
                attaches,
                int(starts[row]),
                int(ends[row]),
                covered - {0},
                "layer" in terms,
            )

    def _link_retrocessions(self, nodes: Ints) -> None:
        """A treaty on business assumed from another entity reads the treaties that cede it."""
        covers = self._facts.covers
        rows = covers.giving("counterparty").nonzero()[0]
        is_held = covers.type[rows] == Type.TREATY_RECOGNISED
        ceding, assumed = set(nodes[rows[is_held]].tolist()), set(nodes[rows[~is_held]].tolist())
        for treaty, covered in self.covered.items():
            if covered & assumed:
                covered |= ceding - {treaty}

    def _of_cash(self) -> Ints:
        cash = self._facts.cash
        nodes = self._of_targets(cash)
        for row in cash.has_rare.nonzero()[0].tolist():
            for renewal in cash.rare[row].get("renewals", ()):
                self._tie(int(nodes[row]), self._of_group(renewal["group"]))
        return nodes

    def _of_claims(self) -> Ints:
        events = self._facts.claims
        nodes, is_held = self._of_targets(events), events.type >= Type.RECOVERY_INCURRED
        is_new = (events.type == Type.CLAIM_INCURRED) | (events.type == Type.RECOVERY_INCURRED)
        is_later = ~is_new & (events.contract == NO_NAME)
        for by_name, is_own in ((self._claims, ~is_held), (self._recoveries, is_held)):
            new, later = (is_own & is_new).nonzero()[0], (is_own & is_later).nonzero()[0]
            self._define(by_name, events.claim[new], nodes[new])
            self._tie_each(nodes[new], by_name[events.from_claim[new]])
            nodes[later] = by_name[events.claim[later]]
        # A receipt that names only an underlying claim may be under any treaty that covers it.
        receipts = (is_later & (events.type == Type.RECOVERY_RECEIVED)).nonzero()[0]
        for node, places in by_key(self._claims[events.claim[receipts]]):
            treaties = [treaty for treaty, covered in self.covered.items() if node in covered]
            own = receipts[places]
            for treaty in treaties:
                self._tie_each(np.full(len(own), treaty), nodes[own])
                nodes[own] = treaty
            nodes[own] = np.where(nodes[own], nodes[own], node)
        return nodes

    def _of_alterations(self) -> Ints:
        nodes = self._of_targets(self._facts.alterations)
        self._tie_each(nodes, self._contracts[self._facts.alterations.replaced_by])
        return nodes

    def _of_others(self) -> Iterator[int]:
        for _, _, body in self._facts.others:
            if "contract" in body:
                yield int(self._contracts[self._names.key(body["contract"])])
            elif "group" in body and body["type"] not in _OF_PORTFOLIOS:
                yield (node := self._of_group(body["group"]))
                if "with_group" in body:
                    self._tie(node, self._of_group(body["with_group"]))
            else:
                yield SHARED
