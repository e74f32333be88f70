"""Reports: a replay of the journal, as a table."""

from __future__ import annotations

import difflib
from typing import TYPE_CHECKING, Unpack

from ifrs17.api.base import Connected, warn
from ifrs17.api.view import View, ViewOptions, view_of
from ledger.problems import Problem, Refused

if TYPE_CHECKING:
    from pandas import DataFrame

    from projections.table import Table


class ReportCommands(Connected):
    def report(self, name: str, *, exact: bool = True, **options: Unpack[ViewOptions]) -> DataFrame:
        """The named report. Money is `Decimal`, or float with `exact=False`.

        through: a date, run to the end of its period, or a financial year.
        policy: a TOML file or a mapping, laid over the official policy for this call only.
        set: single keys laid over that, such as `{"portfolio.motor.finance": "oci"}`.
        portfolio, group: one name or several.
        """
        return self._frame(name, exact, options)

    def balances(self, *, exact: bool = True, **options: Unpack[ViewOptions]) -> DataFrame:
        """Each group's carrying amounts at each period's end. A liability is positive."""
        return self._frame("balances", exact, options)

    def pnl(self, *, exact: bool = True, **options: Unpack[ViewOptions]) -> DataFrame:
        """Each group's profit or loss and OCI for each period. Income is positive."""
        return self._frame("pnl", exact, options)

    def postings(self, *, exact: bool = True, **options: Unpack[ViewOptions]) -> DataFrame:
        """The lines of every entry. A debit is positive."""
        return self._frame("postings", exact, options)

    def trial_balance(self, *, exact: bool = True, **options: Unpack[ViewOptions]) -> DataFrame:
        """Each account's opening balance, debits, credits and closing balance."""
        return self._frame("trial-balance", exact, options)

    def movements(self, *, exact: bool = True, **options: Unpack[ViewOptions]) -> DataFrame:
        """What each measurement step did to each component, signed as balances are."""
        return self._frame("movements", exact, options)

    def _frame(self, name: str, exact: bool, options: ViewOptions) -> DataFrame:
        from ifrs17.output.frame import frame_of

        [table], warnings = tables_of(self, [name], view_of(**options))
        warn(warnings, depth=2)
        return frame_of(table, exact=exact)


def tables_of(ledger: Connected, names: list[str], view: View) -> tuple[list[Table], list[str]]:
    """Several reports from one replay, and that replay's warnings."""
    from projections.books import Selection
    from projections.reports import DESCRIBED, REPORTS
    from projections.views import Options, books_of

    names = [report_name(name) for name in names]
    makers = [REPORTS[name] for name in names]
    selection = Selection(view.portfolios, view.groups)
    described = not DESCRIBED.isdisjoint(names)
    options = Options(view.overrides, False, view.through, selection, described)
    books = books_of(ledger._store().records(), [], options)
    return [make(books) for make in makers], list(books.warnings)


def report_name(name: str) -> str:
    from projections.reports import REPORTS

    reports = list(REPORTS)
    spelt = name.strip().lower().replace("_", "-")
    if spelt in reports:
        return spelt
    near = difflib.get_close_matches(spelt, reports, 1)
    remedy = f"Use {near[0]}, or another of" if near else "Use one of"
    raise Refused(Problem(f"There is no report {name!r}", f"{remedy}: {', '.join(reports)}"))
