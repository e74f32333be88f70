"""Closed periods restated for a change of policy or a declared error (IAS 8.22, 8.42, 34.43).

The books take either in one period, as the difference between two replays. Here that difference
goes back to the periods in which it arose, and out of the period that took it. So the year to date
and every later figure stay as posted, and an ordinary late event stays where it was caught up.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import zip_longest
from typing import Any, NamedTuple

from ledger.problems import Refused
from ledger.records import Record, standing
from projections.basis.clock import Period, date_of
from projections.basis.policy import Layer
from projections.closing.catch_up import FOR_EACH_PERIOD
from projections.closing.causes import SinceClose, since_close
from projections.closing.closes import Close
from projections.closing.versions import entity_views, versions_of
from projections.facts.tables import Facts
from projections.posting.accounts import ACCOUNTS
from projections.posting.books import (
    ENGINE,
    ENGINE_RESTATED,
    ERROR,
    ERROR_IN_YEAR,
    LATE,
    POLICY,
    POLICY_IN_YEAR,
    TO_EQUITY,
    Books,
    Entry,
    GroupBooks,
    Posted,
    Restatements,
    Selection,
    Subject,
    is_first_format,
    untrace,
)
from projections.posting.replay import measure, subject_of
from projections.posting.totals import less, parts_total, totals_of
from projections.sharing.history import History, build

_IN_YEAR = {ENGINE_RESTATED: ENGINE, ERROR: ERROR_IN_YEAR, POLICY: POLICY_IN_YEAR}
_RESTATING = (*TO_EQUITY, ERROR_IN_YEAR, POLICY_IN_YEAR)
_AMOUNTS = ("csm_release", "lrc_maturity", "lic_maturity", "paid_ahead", "claims")
_Groups = Mapping[Subject, GroupBooks]


class Correction(NamedTuple):
    """A group's closed periods `after` and `before` a cause, which the period `taken_in` posted."""

    cause: str
    taken_in: Period
    subject: Subject
    after: GroupBooks | None
    before: GroupBooks | None


def may_restate(books: Books, general: Sequence[Record]) -> bool:
    """From the books and the events with no portfolio, which is cheaper than a replay."""
    entries = (e for group in books.groups for posted in group.periods for e in posted.entries)
    if any(entry.cause in _RESTATING for entry in entries):
        return True
    # A correction may move an amount between closed periods, and so post nothing.
    first, stands = versions_of(general)[0].close.scope, {each.seq for each in standing(general)}
    own = (seq for seq, _, body in general if body["type"] in ("policy_adopted", "error_declared"))
    return any(not (first.has(seq) and seq in stands) for seq in own)


def corrections_in(
    facts: Facts, selection: Selection, overrides: Layer | None, through: int, *, described: bool
) -> Iterator[Correction]:
    """For each change of policy and each declared error that the periods up to that day take."""
    for view in entity_views(facts):
        closes, own, restated = view.closes, view.narrowed(selection), set[int]()
        for place, (last, following) in enumerate(zip_longest(closes, closes[1:])):
            if own is None or last.day >= through:
                break
            if following and following.scope == last.scope:
                continue
            known = following.known(view.facts) if following else view.facts
            since = since_close(known.with_pools(), last)
            if since.policy or since.errors:
                replays = _Replays(known, own, overrides, closes[: place + 1], described)
                yield from replays.corrections(since, restated)
                restated |= since.errors


class _Replays:
    """Of the periods up to the last of the `closes`, as the period after them knew them."""

    def __init__(
        self,
        known: Facts,
        selection: Selection,
        overrides: Layer | None,
        closes: Sequence[Close],
        described: bool,
    ) -> None:
        self._known, self._selection, self._overrides = known, selection, overrides
        self._closes, self._described = closes, described
        self._without = cache(self._replay)

    def corrections(self, since: SinceClose, restated: set[int]) -> Iterator[Correction]:
        last = self._closes[-1]
        taken_in = last.calendar.period(last.day + 1)
        with_errors = self._without(frozenset(since.policy))
        if since.errors:
            yield from _differing(ERROR, taken_in, with_errors, self._as_closed(since, restated))
        if since.policy:
            yield from _differing(POLICY, taken_in, self._without(frozenset()), with_errors)

    def _replay(self, left_out: frozenset[int]) -> _Groups:
        history = build(self._known.without(left_out), self._overrides)
        own = history.groups | (history.across_currencies or history).groups
        subjects = list(filter(self._selection.takes, map(subject_of, own.values())))
        groups = self._measured(history, subjects, has_more=bool(left_out))
        untrace(groups, with_inputs=False)
        return {group.subject: group for group in groups}

    def _measured(
        self, history: History, subjects: Sequence[Subject], *, has_more: bool
    ) -> list[GroupBooks]:
        """As in a catch-up, a group that only a correction makes measurable owes nothing to it."""
        names, day = Selection(groups={each.group for each in subjects}), self._closes[-1].day
        if not subjects:
            return []
        try:
            books = measure(history, day, names, lambda _: self._described, None, False, False)
        except Refused:
            if not has_more:
                raise
            if subjects[1:]:
                return [g for s in subjects for g in self._measured(history, [s], has_more=True)]
            return [g for g in self._without(frozenset()).values() if g.subject in subjects]
        return books.groups

    def _as_closed(self, since: SinceClose, restated: set[int]) -> _Groups:
        """Without the errors' corrections. An event that one reverses may itself have come late.

        It then leaves the period that caught it up, and not the period of its date.
        """
        whole, last = self._known.with_pools(), self._closes[-1]
        wrong = {target for seq, target in whole.reversals.items() if seq in since.errors}
        known = {c.day: set(filter(c.scope.has, wrong - restated)) for c in self._closes}
        at_year_end = known.get(last.open_year_opens, set())
        stages = {}
        for day, own in known.items():
            is_earlier = day <= last.open_year_opens
            unknown = at_year_end - own | since.taken_back if is_earlier else known[last.day] - own
            stages[day] = self._without(frozenset(since.policy | since.errors | unknown))
        subjects = {subject: group for stage in stages.values() for subject, group in stage.items()}
        return {subject: _stitched(group, stages) for subject, group in subjects.items()}


def _stitched(group: GroupBooks, stages: Mapping[int, _Groups]) -> GroupBooks:
    """Each period from its own replay, with a catch-up where that is another than the last."""
    periods: list[Posted] = []
    previous: _Groups | None = None
    for day in sorted({p.period.closes for p in group.periods} | stages.keys()):
        stage = stages[min(end for end in stages if end >= day)]
        own = stage[group.subject].periods if group.subject in stage else []
        posted = next((p for p in own if p.period.closes == day), None)
        if posted is None and periods:
            posted = Posted(Period(periods[-1].period.closes, day), [], {})
        if posted and previous is not None and stage is not previous:
            earlier = [each for each in own if each.period.closes < day]
            entries, parts = _difference(earlier, periods, LATE, group.subject)
            posted = posted._replace(
                entries=[*entries, *posted.entries], parts={**parts, **posted.parts}
            )
        periods += [posted] if posted else []
        previous = stage
    return group._replace(periods=periods)


def _difference(
    after: Sequence[Posted], before: Sequence[Posted], cause: str, subject: Subject
) -> tuple[list[Entry], dict[str, Mapping[str, int]]]:
    """As the entries and the parts of a catch-up."""
    now, was = (
        totals_of((entry for posted in side for entry in posted.entries), held=subject.held)
        for side in (after, before)
    )
    entries = [replace(entry, cause=cause) for entry in less(now, was)]
    if cause in TO_EQUITY:
        return [
            replace(e, other="opening_equity") if ACCOUNTS[e.other].line else e for e in entries
        ], {}
    parts = parts_total(after)
    parts.subtract(parts_total(before))
    return entries, {cause: parts}


def _differing(
    cause: str, taken_in: Period, after: _Groups, before: _Groups
) -> Iterator[Correction]:
    def figures(group: GroupBooks | None) -> list[object]:
        return [
            (p.period, p.balances, p.parts, [(e.key, e.cause, e.units) for e in p.entries])
            for p in (group.periods if group else ())
        ]

    for subject in sorted({*after, *before}):
        sides = after.get(subject), before.get(subject)
        if figures(sides[0]) != figures(sides[1]):
            yield Correction(cause, taken_in, subject, *sides)


def engine_corrections(posted: Books, reclosed: Books) -> Iterator[Correction]:
    """Up to the last period that declares one. `reclosed` is each close by today's engine."""
    taken_in: dict[str, Period] = {}
    for group in posted.groups:
        for each in group.periods:
            if any(entry.cause == ENGINE_RESTATED for entry in each.entries):
                entity = group.subject.entity
                taken_in[entity] = max(each.period, taken_in.get(entity, each.period))
    for entity, period in taken_in.items():
        after, before = (
            {
                g.subject: g._replace(periods=[p for p in g.periods if p.period < period])
                for g in books.groups
                if g.subject.entity == entity
            }
            for books in (reclosed, posted)
        )
        yield from _differing(ENGINE_RESTATED, period, after, before)


def with_comparatives_restated(books: Books, corrections: Sequence[Correction]) -> Books:
    """The errors first, and then the policies, as a catch-up takes them."""
    before, changed = dict[str, Books](), set[tuple[str, int]]()
    for cause, causes in ((ERROR, (ENGINE_RESTATED, ERROR)), (POLICY, (POLICY,))):
        if not (own := [each for each in corrections if each.cause in causes]):
            continue
        before[cause], groups = books, {group.subject: group for group in books.groups}
        for correction in sorted(own, key=lambda each: causes.index(each.cause)):
            subject = correction.subject
            groups[subject], days = _corrected(groups.get(subject), correction, books)
            changed.update((subject.entity, day) for day in days)
        books = replace(books, groups=[groups[subject] for subject in sorted(groups)])
    if not before:
        return books
    taken_in = frozenset((each.subject.entity, each.taken_in.closes) for each in corrections)
    restatements = Restatements(before, frozenset(changed), taken_in)
    warnings = [text for text in books.warnings if not text.endswith(FOR_EACH_PERIOD)]
    return replace(books, warnings=[*warnings, *_left(books)], restatements=restatements)


def _corrected(
    group: GroupBooks | None, correction: Correction, books: Books
) -> tuple[GroupBooks, list[int]]:
    """With the last days of the periods that it changes."""
    cause, taken_in, subject, after, before = correction
    like = group or after or before
    assert like
    posted, new, old = (
        {p.period: p for p in g.periods} if g else {} for g in (group, after, before)
    )
    year_opens = books.calendar.year(taken_in.closes).opens
    taken_out = posted.get(taken_in, Posted(taken_in, [], {}))
    for own, is_earlier in ((cause, True), (_IN_YEAR[cause], False)):
        was, now = (
            [each for period, each in side.items() if (period.closes <= year_opens) == is_earlier]
            for side in (old, new)
        )
        entries, parts = _difference(was, now, own, subject)
        back = Posted(taken_in, entries, {}, parts=parts)
        taken_out = _added(taken_out, back, Posted(taken_in, [], {}))
    posted[taken_in] = taken_out
    periods, changed = [], []
    for period in books.calendar.periods(min([*posted, *new, *old]).closes, books.through):
        nothing = Posted(period, [], {})
        each = posted.get(period, nothing)
        if period in new or period in old:
            restated = _added(each, new.get(period, nothing), old.get(period, nothing))
            if after and (before is None or after.basis != before.basis):
                restated = restated._replace(closed_under=after.basis)
            units = [[(e.key, e.cause, e.units) for e in p.entries] for p in (each, restated)]
            changed += [period.closes] * (
                units[0] != units[1] or each.balances != restated.balances
            )
            each = restated
        periods.append(each)
    return like._replace(periods=periods), changed


def _added(posted: Posted, more: Posted, fewer: Posted) -> Posted:
    entries: dict[tuple[str, ...], Entry] = {}
    balances: Counter[str] = Counter()
    by_cause: dict[str, Counter[str]] = defaultdict(Counter)
    for sign, each in ((1, posted), (1, more), (-1, fewer)):
        for entry in each.entries:
            known = entries.setdefault((*entry.key, entry.cause), replace(entry, units=0))
            known.units += sign * entry.units
        balances.update({component: sign * units for component, units in each.balances.items()})
        for cause, part in each.parts.items():
            by_cause[cause].update({line: sign * units for line, units in part.items()})
    parts = {cause: own for cause, part in by_cause.items() if (own := _without_nil(part))}
    return posted._replace(
        entries=[entry for entry in entries.values() if entry.units],
        balances=_without_nil(balances),
        facts=_facts(posted, more, fewer),
        parts=parts,
    )


def _without_nil(units: Mapping[str, int]) -> dict[str, int]:
    return {name: each for name, each in units.items() if each}


def _facts(posted: Posted, more: Posted, fewer: Posted) -> Mapping[str, Any] | None:
    """Its amounts move as its balances do, so they still add up to them."""
    after, before = more.facts or {}, fewer.facts or {}
    is_unmoved = after == before and (not after or more.balances == fewer.balances)
    if is_unmoved or (posted.facts is None and posted.balances):
        return posted.facts
    facts = {**(posted.facts or after or before)}
    moves_foreign = "foreign_claims" in after or "foreign_claims" in before
    moves_foreign &= not is_first_format(posted.facts)
    for name in (*_AMOUNTS, "contracts", "earlier_diagonals", *["foreign_claims"] * moves_foreign):
        moved = _moved((posted.facts or {}).get(name), after.get(name), before.get(name))
        facts |= {} if moved is None else {name: moved}
    for name in ("origin", "curve", "group_currency", "recognised", "coverage_end"):
        if name in after and after[name] != before.get(name):
            facts[name] = after[name]
    return facts


def _moved(posted: Any, after: Any, before: Any) -> Any:
    """Whole numbers are amounts. Anything else is a rate, and is replaced."""
    sides = posted, after, before
    match next((side for side in sides if side is not None), None):
        case int():
            return (posted or 0) + (after or 0) - (before or 0)
        case list():
            return [_moved(*each) for each in zip_longest(*(side or () for side in sides))]
        case dict():
            names = sorted({name for side in sides for name in side or ()})
            return {name: _moved(*((side or {}).get(name) for side in sides)) for name in names}
    return next((side for side in (after if after != before else None, *sides) if side), posted)


def _left(books: Books) -> Iterator[str]:
    """An earlier release may have posted another difference than today's engine finds."""
    periods = (posted for group in books.groups for posted in group.periods)
    for day in sorted(
        {p.period.closes for p in periods if any(e.cause in _RESTATING for e in p.entries)}
    ):
        yield (
            f"Today's engine cannot trace all that the period to {date_of(day)} restated to "
            "earlier periods. The rest stays on its own lines in that period."
        )
