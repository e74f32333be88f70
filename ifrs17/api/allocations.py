"""`report allocations`: each reserve and overhead, from its file's line to the groups."""

from ifrs17.api.base import Connected
from ifrs17.api.workings import rows_of
from ifrs17.runs.view import View
from ifrs17.runs.workings import Working
from projections.closing.open_periods import as_known
from projections.reporting import allocations
from projections.reporting.table import Column, Table

_PAGE = 4096


def table_of(ledger: Connected, view: View) -> tuple[Table, list[str]]:
    owned, rates, warnings = rows_of(ledger, view, Working(allocations.as_closed, as_known, False))
    owned = sorted(set(owned), key=lambda each: allocations.order(each[1]))
    rows = list(allocations.translated(owned, rates)) if rates else [row for _, row in owned]
    at = [column.name for column in allocations.COLUMNS].index("event")
    seqs, origins = sorted({row[at] for row in rows}), dict[int, tuple[str, int]]()
    with ledger._store().reading() as journal:
        for first in range(0, len(seqs), _PAGE):
            found = journal.find((), seqs[first : first + _PAGE])
            origins |= {each.seq: (each.source, each.source_row) for each in found}
    rows = [(*row, *origins[row[at]]) for row in rows]
    columns = (*allocations.COLUMNS, Column("source"), Column("line", "count"))
    return Table("allocations", "Reserves and overheads", columns, rows), warnings
