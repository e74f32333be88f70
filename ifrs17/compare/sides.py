"""Every side of a comparison, from one pass over the journal's partitions."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial

from sqlalchemy import select

from ifrs17.compare.partition import Asked, Compared, Flags, Side, compare_partition
from ifrs17.runs.fact_sources import sources_of
from ifrs17.runs.partitions import by_partition
from ifrs17.runs.runner import Runner
from ifrs17.storage.checkpoint import KeptCheckpoint, with_or_without_kept
from ifrs17.storage.closed_rows import ClosedRows
from ledger.journal.queries import Queries
from ledger.journal.scope import portfolios_named
from ledger.journal.tables import EVENTS
from ledger.journal.verified import sound_records
from ledger.problems import Refused
from ledger.records import SCOPE_TYPES, Record
from projections.basis.clock import Calendar, day_of
from projections.basis.policy import Layer
from projections.closing.closes import closes_of
from projections.closing.versions import Closings
from projections.posting.books import EVERYTHING, Books, GroupBooks
from projections.reporting.comparison import Figures, figures_of
from projections.reporting.views import MOST_WARNINGS, Contribution, Options, closed_books, whole_of


@dataclass(frozen=True, eq=False)
class Known:
    """The journal at one point. `outline` is its portfolios, and the events that have none."""

    up_to: int
    outline: list[Record]
    # That of its latest event, or the first open day if anything came after the last close.
    latest_day: int


def known_at(journal: Queries, up_to: int) -> Known:
    general = journal.records_of((), up_to)
    defined = EVENTS.c.type == "portfolio_defined", EVENTS.c.seq <= up_to
    seqs = [seq for (seq,) in journal.rows(select(EVENTS.c.seq).where(*defined))]
    latest = journal.latest_date(general, up_to)
    day = day_of(latest) if latest else 0
    for close in Closings(general).every_last():
        known = close.scope
        own = sum(r.body["type"] in SCOPE_TYPES and not known.has(r.seq) for r in general)
        if up_to - known.size > own:
            day = max(day, close.day + 1)
    outline = {record.seq: record for record in (*general, *sound_records(journal, seqs))}
    return Known(up_to, [outline[seq] for seq in sorted(outline)], day)


class Sides:
    """Until `replay`, it notes what is asked for and answers with nothing."""

    def __init__(
        self, now: Known, earlier: Known | None, options: Options, calendar: Calendar, last_day: int
    ) -> None:
        self._now, self._earlier = now, earlier
        self._sides: dict[Hashable, Side] = {}
        self._flagged: dict[Hashable, Layer | None] = {}
        since = earlier.up_to if earlier else None
        self._asked = Asked(self._sides, self._flagged, options, calendar, last_day, since)
        self._shares: list[Compared] | None = None
        self._stored: list[GroupBooks] = []
        self._closed: dict[Hashable, Books] = {}

    def figures(
        self, point: Known, layer: Layer | None, *, restated: bool
    ) -> tuple[Figures, list[str]]:
        """With that side's warnings."""
        side = Side(point.up_to, layer, restated)
        name, figures = repr(side), Figures()
        if self._shares is None:
            self._sides[name] = side
            return figures, []
        if name in self._closed:
            return figures_of(self._closed[name], self._asked.calendar), []
        outcomes = [share.outcomes[name] for share in self._shares]
        if problems := dict.fromkeys(p for outcome in outcomes for p in outcome.problems):
            raise Refused(problems)
        # At an earlier point, the groups that are asked for may not exist yet.
        if point is self._now:
            self._require_names(name)
        for outcome in outcomes:
            dict.update(figures, outcome.figures)  # no two partitions share a cell
        warnings = list(dict.fromkeys(text for outcome in outcomes for text in outcome.warnings))
        if (more := len(warnings) - MOST_WARNINGS) > 0:
            rest = f"And {more} more warnings: filter by portfolio or group to see them."
            warnings[MOST_WARNINGS:] = [rest]
        return figures, warnings

    def flags(self, layer: Layer | None) -> Flags:
        name, flags = repr(layer), Flags()
        if self._shares is None:
            self._flagged[name] = layer
        for share in self._shares or ():
            flags.found += share.flags.get(name, Flags()).found
            flags.if_kept += share.flags.get(name, Flags()).if_kept
        return flags

    def concerned(self) -> dict[int, set[str]]:
        """The groups that each event between the two points bears on."""
        groups: dict[int, set[str]] = defaultdict(set)
        for share in self._shares or ():
            for seq, names in share.concerned.items():
                groups[seq] |= names
        return dict(sorted(groups.items()))

    def foreign_claims(self) -> list[Record]:
        """They give their currency to the events between the two points that name them."""
        return sorted(
            {r.seq: r for each in self._shares or () for r in each.foreign_claims}.values()
        )

    def replay(self, journal: Queries, runner: Runner) -> None:
        options, up_to = self._asked.options, self._now.up_to
        selection = options.selection
        self._stored = ClosedRows(journal).books(closes_of(self._now.outline), selection)
        for name, side in list(self._sides.items()):
            point = self._earlier if self._earlier and side.up_to != up_to else self._now
            view = replace(options, overrides=side.layer, restated=side.restated)
            if books := closed_books(point.outline, self._stored, view):
                self._closed[name] = books
                del self._sides[name]

        general = [r for r in self._now.outline if r.body["type"] != "portfolio_defined"]

        def run(only: set[str] | None, kept: KeptCheckpoint | None) -> list[Compared]:
            partitions, chosen = (
                runner.partitions(journal, up_to, only),
                selection if only else EVERYTHING,
            )
            sources = sources_of(journal, general, partitions, kept, runner)
            tasks = {
                partition: partial(compare_partition, self._asked, sources[partition], chosen, own)
                for partition, own in by_partition(self._stored, partitions).items()
            }
            return [compared for each in runner.run(journal, tasks) for compared in each]

        def shares(only: set[str] | None) -> list[Compared]:
            return with_or_without_kept(journal, partial(run, only))

        if selection.portfolios or selection.groups:
            self._shares = shares(
                {*selection.portfolios, *portfolios_named(journal, selection.groups)}
            )
            try:
                for name, side in self._sides.items():
                    if side.up_to == up_to:
                        self._require_names(name)
                return
            except Refused:
                pass  # Replay them all, so that the refusal can name the nearest.
        journal.require_whole(up_to)
        self._shares = shares(None)

    def _require_names(self, name: Hashable) -> None:
        parts = [
            Contribution([], [], share.outcomes[name].subjects) for share in self._shares or ()
        ]
        options = Options(restated=True, selection=self._asked.options.selection)
        whole_of(parts, [], self._stored, options, 0)
