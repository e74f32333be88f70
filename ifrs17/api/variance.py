"""`report variance`: the books against an earlier period, an earlier version or a plan."""

from collections.abc import Sequence
from dataclasses import replace

from ifrs17.api.base import Connected
from ifrs17.api.reports import books_for, options_of, position_of
from ifrs17.runs.variance_claims import claims_behind
from ifrs17.runs.version_books import version_books
from ifrs17.runs.view import View
from ledger.records import Record
from projections.closing.closes import Close
from projections.closing.versions import Closings
from projections.posting.books import Books
from projections.reporting.table import Table
from projections.reporting.variance import report
from projections.reporting.variance.against import against_of
from projections.reporting.variance.claims import Side, wanted_in
from projections.reporting.variance.plans import plan_for
from projections.reporting.variance.table import NO_VARIANCE, NamedClaim

_NOT_ELIMINATED = (
    "A saved forecast keeps any business between the entities, which the consolidated books leave "
    "out. That business shows as a difference."
)


def table_of(ledger: Connected, view: View) -> tuple[Table, list[str]]:
    against = against_of(view.against, year_to_date=view.year_to_date)
    # The books and their claims are read apart, and must be of the same events.
    up_to, notes = position_of(ledger, view)
    books, options = (
        books_for(ledger, replace(view, known_at=up_to), traced=False),
        options_of(view),
    )
    if not books.through:
        return NO_VARIANCE, [*notes, *books.warnings]
    span = report.span_of(books, year_to_date=view.year_to_date)
    overrides = (options.consolidated if view.consolidated else options).overrides

    with ledger._store().reading() as journal:
        general = journal.records_of((), up_to)
        actual = Side(books, span, _closes(books, [] if view.restated else general))

        def claims(*compared: Side) -> list[NamedClaim]:
            wanted = wanted_in([actual, *compared])
            return claims_behind(journal, up_to, wanted, overrides, ledger._runner())

        if against.kind == "plan":
            plan = plan_for(general, against.name, span, books, options.selection)
            table, warnings = report.against_plan(books, span, plan, claims())
            warnings += [_NOT_ELIMINATED] * (view.consolidated and plan.is_forecast)
        elif against.kind == "version":
            then, closes = version_books(
                journal,
                general,
                books,
                against.version,
                options,
                ledger._runner() if view.consolidated else None,
            )
            named = claims(Side(then, span, closes))
            table, warnings = report.against_version(books, then, span, against.version, named)
        else:
            earlier = report.earlier_span(books, span, against)
            named = claims(actual._replace(span=earlier))
            table, warnings = report.against_earlier(books, span, earlier, named)
    return table, [*notes, *books.warnings, *warnings]


def _closes(books: Books, general: Sequence[Record]) -> dict[str, list[Close]]:
    """By entity. Books on another calendar than the closes' are restated, and have none."""
    closings = Closings(general)
    return {
        entity: [close for close in closings.closes_for(entity) if close.calendar == books.calendar]
        for entity in {group.subject.entity for group in books.groups}
    }
