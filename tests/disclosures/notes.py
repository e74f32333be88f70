"""A disclosure's rows, read as a user of the CSV would read them."""

from collections import defaultdict
from decimal import Decimal

import ifrs17
from projections.reporting.reports import REPORTS
from tests.support.books import flat


def rows_of(books, name):
    table = REPORTS[name](books)
    names = [column.name for column in table.columns]
    return [dict(zip(names, row, strict=True)) for row in table.rows]


class Note:
    """`note(line, ...)` is the sum of the matching cells of the total column, or the only one."""

    def __init__(self, rows):
        self.rows = rows
        self._by_line = defaultdict(list)
        for row in rows:
            self._by_line[row["line"]].append(row)

    def __call__(self, *lines, column=("total", "amount"), year=None, **where):
        where["column"] = column
        wanted = {k: (v,) if isinstance(v, str) else v for k, v in where.items()}
        return sum(
            (
                row["amount"]
                for line in lines
                for row in self._by_line[line]
                if year in (None, row["period_end"].year)
                and all(row[name] in values for name, values in wanted.items())
            ),
            Decimal(0),
        )

    def across(self, line, *columns, **where):
        return [float(self(line, column=column, **where)) for column in columns]


def note(ledger, name, **options):
    return Note(ledger.report(name, **options).to_dict("records"))


def ledger_of(*events, period="year"):
    ledger = ifrs17.Ledger(":memory:")
    adopted = {"type": "policy_adopted", "date": "2015-01-01", "policy": {"period": period}}
    ledger.append([adopted, *flat(events)])
    return ledger
