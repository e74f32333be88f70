"""A journal's contents, for tests that replay it without the front doors."""

from ifrs17.api.reports import position_of
from ifrs17.storage.closed_rows import ClosedRows
from projections.closing.closes import closes_of


def known(ledger, view):
    """Every event that the view knows of, and the stored books of every period they close."""
    up_to, _ = position_of(ledger, view)
    with ledger._store().reading() as journal:
        records = journal.records(up_to)
        return records, ClosedRows(journal).books(closes_of(records))
