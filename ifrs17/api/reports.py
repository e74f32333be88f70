"""Reports: a replay of the journal, as a table."""

from __future__ import annotations

import datetime as dt
import difflib
import re
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Unpack

from ifrs17.api.base import Connected, warn
from ifrs17.api.view import ReportOptions, report_view_of
from ifrs17.runs.view import View
from ledger.problems import Problem, Refused

if TYPE_CHECKING:
    from pandas import DataFrame

    from projections.posting.books import Books
    from projections.reporting.table import Table
    from projections.reporting.views import Options

# Reports that need more than one set of books. Each names a module here, with its `table_of`.
FURTHER_REPORTS = {"consolidation": "consolidation", "variance": "variance", "tie-out": "tie_out"}
FURTHER_REPORTS |= {"allocations": "allocations", "treaty-statement": "treaty_statement"}
FURTHER_REPORTS |= {"contracts": "contracts", "traditional": "traditional"}


class ReportCommands(Connected):
    def report(
        self,
        name: str,
        *,
        exact: bool = True,
        against: str | None = None,
        year_to_date: bool = False,
        **options: Unpack[ReportOptions],
    ) -> DataFrame:
        """The named report. Money is `Decimal`, or float with `exact=False`.

        through: a date, run to the end of its period, or a financial year.
        policy: a TOML file or a mapping, laid over the official policy for this call only.
        set: single keys laid over that, such as `{"portfolio.motor.finance": "oci"}`.
        portfolio, group, entity: one name or several.
        known_at: a seq or a time (UTC, if it has no zone). Later appends are left out.
        restated: book late events in their own periods, closed or not.
        currency: the presentation currency.
        consolidated: leave out the business between the journal's entities.
        against: for variance, `previous`, `last-year`, `plan`, `plan=NAME` or `version=N`.
        year_to_date: for variance, the year so far in place of the last period.
        comparatives: "restated" for changes of policy and declared errors, or "as-closed".
        scale: "units", "thousands" or "millions", with totals that still add up.
        contract: for contracts, one name or several. Or `sample` so many, with `sample_by`, `seed`.
        """
        return self._frame(name, exact, options, against, year_to_date)

    def balances(self, *, exact: bool = True, **options: Unpack[ReportOptions]) -> DataFrame:
        """Each group's carrying amounts at each period's end. A liability is positive."""
        return self._frame("balances", exact, options)

    def pnl(self, *, exact: bool = True, **options: Unpack[ReportOptions]) -> DataFrame:
        """Each group's profit or loss and OCI for each period. Income is positive."""
        return self._frame("pnl", exact, options)

    def postings(self, *, exact: bool = True, **options: Unpack[ReportOptions]) -> DataFrame:
        """The lines of every entry. A debit is positive."""
        return self._frame("postings", exact, options)

    def trial_balance(self, *, exact: bool = True, **options: Unpack[ReportOptions]) -> DataFrame:
        """Each account's opening balance, debits, credits and closing balance."""
        return self._frame("trial-balance", exact, options)

    def movements(self, *, exact: bool = True, **options: Unpack[ReportOptions]) -> DataFrame:
        """What each measurement step did to each component, signed as balances are."""
        return self._frame("movements", exact, options)

    def _frame(
        self,
        name: str,
        exact: bool,
        options: ReportOptions,
        against: str | None = None,
        year_to_date: bool = False,
    ) -> DataFrame:
        from ifrs17.output.frame import frame_of

        view = replace(report_view_of(**options), against=against, year_to_date=year_to_date)
        [table], warnings = tables_of(self, [name], view)
        warn(warnings, depth=2)
        return frame_of(table, exact=exact)


def tables_of(ledger: Connected, names: list[str], view: View) -> tuple[list[Table], list[str]]:
    """Several reports from one replay, and that replay's warnings."""
    from projections.reporting.disclosures import DISCLOSURES, OF_LAST_YEAR
    from projections.reporting.disclosures.scaling import scaled_table
    from projections.reporting.disclosures.schedule import Disclosed
    from projections.reporting.disclosures.years import latest_of, years_of
    from projections.reporting.reports import DESCRIBED, REPORTS

    names = [report_name(name) for name in names]
    if "variance" not in names:
        _require_no_comparison(view)
    if "contracts" not in names and (view.contracts or view.sample):
        field = "contract" if view.contracts else "sample"
        raise Refused(Problem("is only for report contracts", "Leave it out", field))
    if not {*DISCLOSURES, *OF_LAST_YEAR}.issuperset(names):
        _require_plain(view)
    tables, warnings = {}, []
    if plain := [name for name in names if name in REPORTS]:
        books = books_for(ledger, view, described=not DESCRIBED.isdisjoint(plain), traced=False)
        tables, warnings = {name: REPORTS[name](books) for name in plain}, list(books.warnings)
    if of_last_year := [name for name in names if name in OF_LAST_YEAR]:
        books = statement_books(ledger, view, described=False)
        years = latest_of(list(years_of(books)))
        tables |= {name: OF_LAST_YEAR[name].of(years) for name in of_last_year}
        warnings += books.warnings
    for name, table in tables.items():
        if view.scale and isinstance(table, Disclosed):
            tables[name] = scaled_table(table, view.scale)
    for name in (name for name in names if name not in tables):
        module = import_module(f"ifrs17.api.{FURTHER_REPORTS[name]}")
        tables[name], more = module.table_of(ledger, view)
        warnings += more
    return [tables[name] for name in names], list(dict.fromkeys(warnings))


def _require_plain(view: View) -> None:
    message = "applies only to the statements and notes"
    remedy = "Leave it out, or name one such as profit-or-loss"
    given = {"comparatives": view.comparatives == "restated", "scale": view.scale}
    if problems := [Problem(message, remedy, field) for field in given if given[field]]:
        raise Refused(problems)


def _require_no_comparison(view: View) -> None:
    given = {"against": view.against is not None, "year_to_date": view.year_to_date}
    message = "applies only to the variance report"
    if problems := [Problem(message, "Leave it out", name) for name in given if given[name]]:
        raise Refused(problems)


def report_names() -> list[str]:
    from projections.reporting.disclosures import OF_LAST_YEAR
    from projections.reporting.reports import REPORTS

    return [*REPORTS, *OF_LAST_YEAR, *FURTHER_REPORTS]


def statement_books(ledger: Connected, view: View, *, described: bool) -> Books:
    """With their comparatives restated, unless the view asks for them as closed."""
    view = replace(view, comparatives=view.comparatives or "restated")
    return books_for(ledger, view, described=described, traced=False)


def books_for(
    ledger: Connected, view: View, *, described: bool = False, traced: bool = True
) -> Books:
    from ifrs17.runs import comparatives, consolidated
    from ifrs17.runs import report as report_run

    store, options = ledger._store(), replace(options_of(view, described=described), traced=traced)
    up_to, notes = position_of(ledger, view)
    with store.reading() as journal:
        if view.comparatives == "restated":
            runner = ledger._runner()
            books = comparatives.books(journal, up_to, options, runner, together=view.consolidated)
        elif view.consolidated:
            _, books = consolidated.books(journal, up_to, options, ledger._runner())
        else:
            books = report_run.books(journal, up_to, options, ledger._runner())
    books.warnings[:0] = notes
    return books


def options_of(view: View, *, described: bool = False) -> Options:
    from projections.posting.books import Selection
    from projections.reporting.views import Options

    selection = Selection(view.portfolios, view.groups, view.entities)
    return Options(view.overrides, view.restated, view.through, selection, described, view.currency)


def position_of(ledger: Connected, view: View) -> tuple[int, list[str]]:
    """The last seq that the view knows of, and any warning about it."""
    store, point = ledger._store(), view.known_at
    head = store.head().seq
    if point is None:
        return head, []
    if isinstance(point, int) and point > head:
        # The same command would give other figures once the journal got there.
        message = f"{point} is beyond the journal's last event"
        raise Refused(Problem(message, f"Give {head} or less, or a time", "known_at"))
    seq = store.known_at(point)
    if isinstance(point, int) and seq != point:
        shown = f"The journal is shown up to event {seq}" if seq else "Nothing was known before it"
        return seq, [f"Event {point} is within an append, which counts only when whole. {shown}."]
    if isinstance(point, dt.datetime) and not point.microsecond:
        # Times are shown to the second, so one copied from a page falls just before its append.
        later = store.known_at(point.replace(microsecond=999_999))
        if later > seq:
            message = f"Events {seq + 1} to {later} were recorded within that second"
            return seq, [f"{message}, and are left out. To include them, give {later}."]
    if head and not seq and not isinstance(point, int):
        remedy = "For the events' own dates, give the reporting date (--through)"
        return 0, [f"Nothing had been recorded by then. {remedy}."]
    return seq, []


_ALSO_CALLED = {
    "financial-position": ("balancesheet", "bs", "sofp", "statementoffinancialposition"),
    "profit-or-loss": ("incomestatement", "profitandloss", "profitloss", "pl", "pandl"),
}


def report_name(name: str) -> str:
    reports = report_names()
    spelt = name.strip().lower().replace("_", "-")
    if spelt in reports:
        return spelt
    words = re.sub("[^a-z]", "", spelt)
    near = [report for report, others in _ALSO_CALLED.items() if words in others]
    near = near or difflib.get_close_matches(spelt, reports, 1)
    remedy = f"Use {near[0]}, or another of" if near else "Use one of"
    raise Refused(Problem(f"There is no report {name!r}", f"{remedy}: {', '.join(reports)}"))
