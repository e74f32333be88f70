"""The days that a report covers, and a group's figures at each end as the books then knew them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple, TypeVar

from ledger.money import minor_digits
from projections.basis.clock import Period
from projections.closing.closes import Close
from projections.closing.versions import Closings
from projections.facts.tables import Facts
from projections.posting.batches import Share, batches_of
from projections.posting.books import GroupBooks, Selection, Subject
from projections.reporting.by_contract.figures import Figures, Span
from projections.reporting.presentation_rates import PresentationRates

Key = TypeVar("Key")
Found = TypeVar("Found")


class Window(NamedTuple):
    """`closings` are those that the books respect, and are taken as they hold for the `entity`.

    `rates` are those of the presentation currency, if one is wanted.
    """

    days: Period
    closings: Closings
    entity: str | None = None
    rates: PresentationRates | None = None

    @property
    def closes(self) -> list[Close]:
        return self.closings.closes_for(self.entity)

    def known(self, facts: Facts, day: int) -> Facts:
        """What the period that ends on that day was measured from."""
        close = next((close for close in self.closes if close.day >= day), None)
        facts = facts.with_closes(self.closings.records_for(self.entity))
        return close.known(facts) if close else facts

    def batches(
        self, facts: Facts, groups: Sequence[GroupBooks], share: Share
    ) -> Iterator[tuple["Window", Facts, dict[Subject, GroupBooks]]]:
        """Each batch's facts and own groups, apart for entities that were closed differently."""
        alike: dict[tuple[Close, ...], set[str]] = defaultdict(set)
        for entity in sorted({group.subject.entity for group in groups}):
            alike[tuple(self.closings.closes_for(entity))].add(entity)
        for entities in alike.values():
            chosen = [group for group in groups if group.subject.entity in entities]
            for batch in batches_of(
                facts, Selection(groups={g.subject.group for g in chosen}), share
            ):
                own = {group.subject: group for group in chosen if batch.owns(group.subject.group)}
                yield self._replace(entity=min(entities)), batch.facts, own

    def shown(self, subject: Subject) -> Subject:
        return subject._replace(currency=self.rates.currency) if self.rates else subject

    def at_each_end(
        self,
        facts: Facts,
        measure: Callable[[Facts, Sequence[int]], Sequence[Mapping[Key, Found]]],
        subjects: Collection[Subject] | None = None,
    ) -> list[Mapping[Key, Found]]:
        """`measure` gives a result for each day. The differences so hold the window's catch-ups.

        The days are the window's two ends, and those of its periods too if any of the `subjects`
        is to be translated.
        """
        days, found = list(self.days), list[Mapping[Key, Found]]()
        if self.rates and (subjects is None or any(self.shown(s) != s for s in subjects)):
            days[1:] = [period.closes for period in self._periods(self.rates)]
        known = ((day, self.known(facts, day)) for day in days)
        for _, run in groupby(known, key=lambda each: len(each[1].with_pools())):
            alike = dict(run)
            found += measure(alike[max(alike)], list(alike))
        return found

    def _periods(self, rates: PresentationRates) -> list[Period]:
        return list(rates.calendar.periods(self.days.opens + 1, self.days.closes))

    def span(self, subject: Subject, ends: Sequence[Figures]) -> Span:
        """Of a group's figures `at_each_end`, in the currency shown."""
        if not self.rates or self.shown(subject) == subject:
            return Span(ends[0], ends[-1])
        scale = 10.0 ** (minor_digits(subject.currency) - minor_digits(self.rates.currency))
        averages, closing = [], 0.0
        for period, pair in zip(self._periods(self.rates), pairwise(ends), strict=True):
            # A period before the group began may have no rate, and needs none.
            factors = self.rates.of(subject, period) if any(map(_has_any, pair)) else None
            averages.append(factors.average * scale if factors else 0)
            closing = factors.closing * scale if factors else 0
        return Span.translated(ends, averages, closing)


def _has_any(figures: Figures) -> bool:
    return bool(figures.flows or figures.balances)
