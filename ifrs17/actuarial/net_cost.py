"""The net cost of the reinsurance that covers some business, where the books can tell it."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ifrs17.actuarial.figures import gathered, year_end_of
from projections.basis.policy import Layer
from projections.contracts.group import Group
from projections.facts.cohorts import Cohorts
from projections.facts.tables import Facts
from projections.posting.batches import WHOLE, in_batches
from projections.posting.books import Books, GroupBooks, Subject
from projections.posting.replay import subject_of
from projections.sharing.history import build


class Treaties(NamedTuple):
    """A group of them. `covers` gives each group covered, and the first day that it is."""

    subject: Subject
    covers: Mapping[str, int]


def treaties_in(facts: Facts, overrides: Layer | None) -> dict[str, Treaties]:
    cohorts = Cohorts(facts)
    found: dict[str, Treaties] = {}
    for batch in in_batches(cohorts, cohorts.of_treaties(), WHOLE):
        found |= _treaties_among(build(batch.facts, overrides).groups.values())
    return found


def _treaties_among(groups: Iterable[Group]) -> dict[str, Treaties]:
    found = {}
    for group in groups:
        if group.portfolio.held and group.contracts:
            # One treaty that does not say what it covers leaves that unknown for its group.
            covers = group.covers if group.contracts.written.giving("covers").all() else []
            first_days = {cover.group.name: cover.group.first_day for cover in covers}
            found[group.name] = Treaties(subject_of(group), first_days)
    return found


def treaties_beside(books: Books, treaties: Mapping[str, Treaties]) -> list[str]:
    """The groups held that are not in those books, but cover their business or may do so."""
    names = {group.subject.group for group in books.groups}
    entities = {group.subject.entity for group in books.groups if not group.subject.held}
    return [
        name
        for name, (subject, covers) in sorted(treaties.items())
        if name not in names and (names & covers.keys() if covers else subject.entity in entities)
    ]


class Reinsurance:
    """The books hold one result for a group of treaties, so it counts in full or not at all.

    `books` are of the groups selected, and `others` are the treaties beside them.
    """

    def __init__(
        self, books: Books, others: Sequence[GroupBooks], treaties: Mapping[str, Treaties]
    ) -> None:
        self._treaties = treaties
        self._issued = [group.subject for group in books.groups if not group.subject.held]
        self._selected = {group.subject.group for group in books.groups}
        held = [group for group in (*books.groups, *others) if group.subject.held]
        self._results: dict[dt.date, dict[Subject, float]] = defaultdict(dict)
        found = gathered(
            replace(books, groups=held), lambda g, p: (year_end_of(books, p), g.subject)
        )
        for (year_end, subject), figures in sorted(found.items()):
            if figures["reinsurance_result"]:
                self._results[year_end][subject] = figures["reinsurance_result"]
        # Those that are shown with the selection, because they cover nothing else.
        self.brought_in = [
            group
            for group in others
            if (covers := treaties[group.subject.group].covers) and covers.keys() <= self._selected
        ]
        self.notes: dict[str, None] = {}

    def net_cost(self, year_end: dt.date, currency: str, portfolio: str | None) -> float | None:
        """For one portfolio's business, or all of it. Where it cannot be known, a note says why."""
        business = {
            subject.group: subject
            for subject in self._issued
            if subject.currency == currency and portfolio in (None, subject.portfolio)
        }
        cost, is_known = 0.0, bool(business)
        for treaty, result in self._results[year_end].items():
            covered, is_stated = self._covered(treaty, year_end)
            if covered.isdisjoint(business):
                continue
            beyond = sorted(covered - business.keys())
            if not is_stated and (beyond or treaty.group not in self._selected):
                why = "does not say what it covers"
                remedy = "Give it covers, or select it with the business that it covers"
            elif beyond:
                why = f"covers {_listed(sorted(covered))} together, and its result is not split"
                remedy = "Select them all, in one currency"
            elif treaty.currency != currency:
                why = "is posted in another currency than the business that it covers"
                remedy = "Give a presentation currency"
            else:
                cost -= result
                continue
            is_known = False
            note = f"Reinsurance group {treaty.group!r} {why}, so a net combined ratio is left out."
            self.notes[f"{note} {remedy}."] = None
        return round(cost, 4) if is_known else None

    def _covered(self, treaty: Subject, year_end: dt.date) -> tuple[set[str], bool]:
        """The groups covered by that day. Where no event names them, its entity's may all be."""
        covers = self._treaties[treaty.group].covers if treaty.group in self._treaties else {}
        if covers:
            begun = {name for name, day in covers.items() if day <= year_end.toordinal()}
            return begun or set(covers), True
        own = {subject.group for subject in self._issued if subject.entity == treaty.entity}
        if not own and treaty.group in self._selected:
            own = {subject.group for subject in self._issued}
        return own, False


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return ", ".join(names[:5]) + more
