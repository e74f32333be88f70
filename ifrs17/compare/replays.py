"""The replays behind a comparison. From the base, one thing changes at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

from ifrs17.compare.keys import changed_keys, only, policies_of, spelt
from ifrs17.compare.result import Alternative
from ledger.problems import Problem, Refused
from ledger.records import Record
from projections.books import ENGINE, EVERYTHING, Books, GroupBooks
from projections.clock import Calendar, date_of
from projections.closes import closes_of
from projections.comparison import (
    Figures,
    figures_of,
    less,
    lines_of,
    sequential,
    shapley,
    shared_calendar,
)
from projections.forbidden import Flag, forbidden, kept_off_vfa, without_vfa_for_reinsurance
from projections.history.build import build
from projections.history.events import Events
from projections.history.setting import Setting
from projections.policy import Layer
from projections.replay import last_day_of, subject_of
from projections.views import Options, books_of

# Shapley values take 2^n replays of the journal.
MOST_SHAPLEY_KEYS = 4


@dataclass(frozen=True, eq=False)
class Known:
    """The journal at one point."""

    records: Sequence[Record]
    stored: Sequence[GroupBooks]

    def latest_day(self) -> int:
        """That of its latest event, or the first open day if anything came after the last close."""
        day = Events(self.records).last_day or 0
        for close in closes_of(self.records)[-1:]:
            later = (r for r in self.records if r.seq > close.cut_off)
            if any(record.body["type"] != "period_closed" for record in later):
                return max(day, close.day + 1)
        return day


@dataclass
class Replays:
    """`earlier` is the base's point, if it is not the alternatives'."""

    now: Known
    earlier: Known | None
    layers: Mapping[str, Layer]
    options: Options
    in_order: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        points = [self.now, *([self.earlier] if self.earlier and self.earlier.records else [])]
        official = policies_of(self.now.records).calendar
        calendars = {policies_of(point.records).calendar for point in points}
        calendars |= {policies_of(self.now.records, it).calendar for it in self.layers.values()}
        self._calendar = _shared(calendars)
        self._all_restated = len(calendars) > 1
        if self._all_restated:
            self.notes.append(
                "The calendars differ, so each side is restated and shown on shared periods."
            )
        through = self.options.through
        if isinstance(through, int):
            through = date_of(official.year_end(through))
        latest = max(point.latest_day() for point in points)
        self._last_day = last_day_of(through, self._calendar, latest)

    def alternatives(self) -> Iterator[Alternative]:
        restated = self._all_restated
        base = reached = self._figures(self.earlier or self.now, None, restated=restated)
        stages: dict[str, Figures] = {}
        if self.earlier:
            reached = self._figures(self.now, None, restated=restated)
            stages["events"] = less(reached, base)
        if self.options.restated and not restated:
            before, reached, restated = reached, self._figures(self.now, None, restated=True), True
            stages["restated"] = less(reached, before)
        if not restated and closes_of(self.now.records) and any(map(spelt, self.layers.values())):
            # What today's engine makes of the closed periods is no effect of the policy.
            before, reached = reached, self._figures(self.now, Layer(), restated=False)
            if any((drift := less(reached, before)).values()):
                stages[ENGINE] = drift
        for name, layer in self.layers.items():
            yield self._alternative(name, layer, base, reached, stages, restated=restated)

    def _alternative(
        self,
        name: str,
        asked: Layer,
        base: Figures,
        reached: Figures,
        stages: Mapping[str, Figures],
        *,
        restated: bool,
    ) -> Alternative:
        records = self.now.records
        setting = Setting(Events(records), asked)
        setting.policies.require_portfolios(set(setting.portfolios))
        layer, kept = without_vfa_for_reinsurance(asked, setting.portfolios.values())
        keys = changed_keys(layer, records)

        @cache
        def under(some: frozenset[str]) -> Figures:
            if not some:
                return reached
            whole = len(some) == len(keys)
            return self._figures(self.now, only(layer, some), restated=restated, warn=whole)

        value = under(frozenset(keys))
        changes = spelt(only(asked, keys))
        notes = [f"Changes {changes}."] if changes and changes != name else []
        if spelt(asked) and not keys and not kept:
            notes.append("This is the official policy already.")
        try:
            if self.in_order or len(keys) > MOST_SHAPLEY_KEYS:
                parts = sequential(keys, under)
                how = f"The keys are changed one after another, in this order: {', '.join(keys)}."
            else:
                parts = shapley(keys, under)
                how = "A key's part is its effect averaged over every order of changing the keys."
        except Refused:
            parts = {"_and_".join(keys): less(value, reached)}
            how = "Some of the keys cannot be measured without the others, so they are one part."
        notes += [how] * (len(keys) > 1)
        parts = {**stages, **parts}
        lines = list(lines_of(base, value, parts))
        flags = self._flags(layer, keys, kept) if keys or kept else []
        return Alternative(name, list(parts), lines, flags, notes)

    def _figures(
        self, point: Known, layer: Layer | None, *, restated: bool, warn: bool = True
    ) -> Figures:
        through = date_of(self._last_day) if self._last_day else None
        options = replace(self.options, overrides=layer, restated=restated, through=through)
        books = _books(point, options, may_lack=point is self.earlier)
        self.warnings += [text for text in books.warnings if warn and text not in self.warnings]
        return figures_of(books, self._calendar)

    def _flags(self, layer: Layer, keys: Sequence[str], kept: set[str]) -> list[Flag]:
        """Of what the official policy also does, only that which a changed key is about."""
        official = set(self._flags_under(None, set()))
        flags = self._flags_under(layer, kept)
        return sorted(flag for flag in flags if flag.key in keys or flag not in official)

    def _flags_under(self, layer: Layer | None, kept: set[str]) -> Iterator[Flag]:
        history = build(self.now.records, layer)
        for group in history.groups.values():
            if self.options.selection.takes(subject_of(group)):
                yield from forbidden(group, history.setting, self._last_day)
                if group.portfolio.name in kept and group.contracts.count(self._last_day):
                    yield kept_off_vfa(group)


def _books(point: Known, options: Options, *, may_lack: bool) -> Books:
    """At an earlier point, the groups that are asked for may not exist yet."""
    try:
        return books_of(point.records, point.stored, options)
    except Refused:
        if not may_lack or options.selection == EVERYTHING:
            raise
    books = books_of(point.records, point.stored, replace(options, selection=EVERYTHING))
    chosen = [group for group in books.groups if options.selection.takes(group.subject)]
    return replace(books, groups=chosen, warnings=[])


def _shared(calendars: set[Calendar]) -> Calendar:
    shared = shared_calendar(calendars)
    if shared is None:
        message = "gives periods that never end on the same day as the others'"
        remedy = "Add --set period=month, or see it alone with ifrs17 report"
        raise Refused(Problem(message, remedy, "year_end"))
    return shared
