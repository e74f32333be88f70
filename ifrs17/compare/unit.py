"""One unit's share of a comparison: its events are read once, and replayed for every side."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ifrs17.compare.reach import OF_FLAGS, OF_HISTORY, Reach
from ifrs17.units import Unit
from ledger.journal.queries import Queries
from ledger.problems import Problem, Refused
from ledger.records import Record
from projections.books import EVERYTHING, GroupBooks, Subject
from projections.clock import Calendar
from projections.closes import closes_of
from projections.comparison import Figures, figures_of
from projections.concerns import Concerns
from projections.forbidden import Flag, forbidden, kept_off_vfa
from projections.history.build import History, build
from projections.history.policies import Policies
from projections.policy import Layer
from projections.replay import measure, subject_of
from projections.views import Options, Part, part_of, whole_of


class Side(NamedTuple):
    """The books as known at a seq. With no layer, and not restated, they are the official ones."""

    up_to: int
    layer: Layer | None
    restated: bool


@dataclass(frozen=True)
class Asked:
    """`flagged` are the layers to find flags for. Events after `since` are traced to groups."""

    sides: Mapping[Hashable, Side]
    flagged: Mapping[Hashable, Layer | None]
    options: Options
    calendar: Calendar
    last_day: int
    since: int | None


@dataclass
class Outcome:
    """A side's figures, or why it is refused. `subjects` are the groups and portfolios it has."""

    figures: Figures = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    subjects: list[Subject] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


@dataclass
class Flags:
    """`if_kept` hold where a portfolio is kept off the VFA."""

    found: list[Flag] = field(default_factory=list)
    if_kept: list[Flag] = field(default_factory=list)


class Share(NamedTuple):
    outcomes: dict[Hashable, Outcome]
    flags: dict[Hashable, Flags]
    concerned: dict[int, set[str]]
    foreign_claims: list[Record]


def share_of(asked: Asked, stored: list[GroupBooks], journal: Queries, unit: Unit) -> Share:
    now = _Point(journal.records_of(unit.portfolios, unit.up_to), stored, asked)
    points = {unit.up_to: now}
    if asked.since is not None and asked.since not in points:
        points[asked.since] = _Point(
            [r for r in now.records if r.seq <= asked.since], stored, asked
        )
    outcomes = {name: points[side.up_to].outcome(side) for name, side in asked.sides.items()}
    # A comparison that is refused needs no more, and what follows might be refused too.
    try:
        flags = {name: now.flags(layer) for name, layer in asked.flagged.items()}
    except Refused:
        if not any(outcome.problems for outcome in outcomes.values()):
            raise
        flags = {}
    concerned, foreign = {}, []
    if asked.since is not None:
        concerns = Concerns(now.records, [point.history(None) for point in points.values()])
        concerned = {r.seq: concerns.groups(r.body) for r in now.records if r.seq > asked.since}
        claims = (r for r in now.records if r.body["type"].endswith("_incurred"))
        foreign = [record for record in claims if "currency" in record.body]
    return Share(outcomes, flags, concerned, foreign)


class _Point:
    """The unit as known at one seq. Sides that cannot differ share one replay."""

    def __init__(self, records: list[Record], stored: Sequence[GroupBooks], asked: Asked) -> None:
        self.records = records
        self._asked = asked
        self._reach = Reach(records)
        self._closes = closes_of(records)
        closed = self._closes[-1].day if self._closes else 0
        chosen = (group for group in stored if asked.options.selection.takes(group.subject))
        known = (
            group._replace(periods=[p for p in group.periods if p.period.closes <= closed])
            for group in chosen
        )
        self._stored = [group for group in known if group.periods]
        self._histories: dict[Hashable, History] = {}
        self._outcomes: dict[Hashable, Outcome] = {}
        self._flags: dict[Hashable, Flags] = {}

    def history(self, layer: Layer | None) -> History:
        """It holds that layer until the next call."""
        key = self._reach.of(layer, OF_HISTORY)
        if key not in self._histories:
            self._histories[key] = build(self.records, layer)
        setting = self._histories[key].setting
        setting.policies = Policies(setting.events, layer)
        return self._histories[key]

    def outcome(self, side: Side) -> Outcome:
        as_closed = bool(self._closes) and not side.restated
        key = self._reach.of(side.layer), as_closed, as_closed and side.layer is None
        if key not in self._outcomes:
            try:
                self._outcomes[key] = self._replayed(side, as_closed=as_closed)
            except Refused as refusal:
                self._outcomes[key] = Outcome(problems=list(refusal.problems))
        return self._outcomes[key]

    def _replayed(self, side: Side, *, as_closed: bool) -> Outcome:
        asked, records = self._asked, self.records
        options = replace(asked.options, overrides=side.layer, restated=side.restated)
        if as_closed:
            part = part_of(records, self._stored, options, asked.last_day)
        else:
            history = self.history(side.layer)
            books = measure(history, asked.last_day, options.selection)
            portfolios = history.setting.portfolios.values()
            subjects = [Subject(p.name, "", p.entity, "", p.held) for p in portfolios]
            subjects += map(subject_of, history.groups.values())
            part = Part(books.groups, books.warnings, subjects)
        # Whether the names asked for exist is a question for all the units together.
        general = side.layer and Layer(side.layer.general)
        options = replace(options, overrides=general, selection=EVERYTHING)
        books = whole_of(
            [Part(part.groups, [], [])], records, self._stored, options, asked.last_day
        )
        figures = figures_of(books, asked.calendar)
        return Outcome(figures, [*part.warnings, *books.warnings], part.subjects)

    def flags(self, layer: Layer | None) -> Flags:
        key = self._reach.of(layer, OF_FLAGS)
        if key not in self._flags:
            history, day, flags = self.history(layer), self._asked.last_day, Flags()
            for group in history.groups.values():
                if self._asked.options.selection.takes(subject_of(group)):
                    flags.found += forbidden(group, history.setting, day)
                    if group.portfolio.held and group.contracts.count(day):
                        flags.if_kept.append(kept_off_vfa(group))
            self._flags[key] = flags
        return self._flags[key]
