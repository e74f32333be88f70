"""`report treaty-statement`: the account of each treaty with each of its reinsurers."""

from ifrs17.api.base import Connected
from ifrs17.api.workings import rows_of
from ifrs17.runs.view import View
from ifrs17.runs.workings import Working
from projections.reporting.as_known import every_close
from projections.reporting.statement_periods import TRANSLATION, as_closed, translated
from projections.reporting.table import Table
from projections.reporting.treaty_statement import COLUMNS, order


def table_of(ledger: Connected, view: View) -> tuple[Table, list[str]]:
    found, rates, warnings = rows_of(ledger, view, Working(as_closed, every_close, True))
    found.sort(key=lambda each: order(each[1]))
    rows = list(translated(found, rates)) if rates else [row for _, row in found]
    columns = (*COLUMNS, TRANSLATION) if rates else COLUMNS
    return Table("treaty-statement", "Treaty statement", columns, rows), warnings
