"""A history taken in at the journal's door, and its reports as plain rows."""

from contextlib import closing
from functools import cached_property

from ifrs17.storage.store import open_store
from ledger.records import Record
from ledger.validation.reader import drafts_of
from projections.basis.clock import Period
from projections.basis.policy import parse_layer
from projections.facts.decode import decode
from projections.posting.batches import batches_of
from projections.posting.books import Selection
from projections.reporting import allocations, statement_periods, treaty_statement
from projections.reporting.as_known import Stage
from projections.reporting.reports import REPORTS
from projections.reporting.views import Options, books_of
from projections.sharing.history import build
from tests.support.histories import adoption

# The seeds that every run of the tests takes.
USUAL = range(50)
_WORKINGS = {
    "allocations": (allocations, allocations.as_closed),
    "treaty-statement": (treaty_statement, statement_periods.as_closed),
}


def admitted(events):
    with closing(open_store(":memory:", create=True)) as store:
        store.append([drafts_of(enumerate(events, 1), "history")], actor="test")
        return store.records()


def recorded(events):
    """Without the journal, which costs more than a replay. Each event is still validated."""
    drafts = drafts_of(enumerate(events, 1), "history")
    return [Record(seq, draft.id, draft.body) for seq, draft in enumerate(drafts, 1)]


class Reports(dict):
    """Each report's rows, by column name."""

    def __init__(self, records, overrides=None, through=None, described=False, **selection):
        super().__init__()
        layer = (
            parse_layer(overrides)
            if overrides and isinstance(overrides, dict)
            else overrides or None
        )
        options = Options(layer, False, through, Selection(**selection), described)
        self.books, self._replayed = books_of(records, [], options), (records, layer)

    @cached_property
    def _histories(self):
        records, layer = self._replayed
        return [
            (build(b.facts, layer), b.narrowed(Selection())) for b in batches_of(decode(records))
        ]

    def __missing__(self, name):
        if name in _WORKINGS:
            (module, read), days = _WORKINGS[name], Period(0, self.books.through)
            rows = {r for each, own in self._histories for _, r in read([Stage(each, days)], own)}
            names = [column.name for column in module.COLUMNS]
            self[name] = [dict(zip(names, r, strict=True)) for r in sorted(rows, key=module.order)]
            return self[name]
        table = REPORTS[name](self.books)
        names = [column.name for column in table.columns]
        self[name] = [dict(zip(names, row, strict=True)) for row in table.rows]
        return self[name]


class Case:
    """A history under its official policy."""

    def __init__(self, events, policy):
        self.policy = policy
        self.events = [adoption(policy), *events]
        # The histories that laws have made of this one, for the shrinker to show.
        self.altered = []

    @cached_property
    def records(self):
        return admitted(self.events)

    @cached_property
    def reports(self):
        return Reports(self.records, described=True)

    @cached_property
    def unadjusted(self):
        """The same history without its manual adjustments."""
        rest = [event for event in self.events[1:] if event["type"] != "adjustment_posted"]
        if len(rest) == len(self.events) - 1:
            return self
        case = Case(rest, self.policy)
        case.altered = self.altered
        return case

    @cached_property
    def standing(self):
        """The events that have not been reversed."""
        gone = {event["event"] for event in self.events if event["type"] == "event_reversed"}
        return [event for event in self.events if event.get("id") not in gone]

    def of(self, *types):
        return [event for event in self.standing if event["type"] in types]
