"""The report of the traditional figures, with their bridges to IFRS 17."""

from ifrs17.api.base import Connected
from ifrs17.api.reports import options_of, position_of
from ifrs17.runs import by_contract
from ifrs17.runs.view import View
from projections.reporting.table import Table


def table_of(ledger: Connected, view: View) -> tuple[Table, list[str]]:
    options, (up_to, notes) = options_of(view), position_of(ledger, view)
    with ledger._store().reading() as journal:
        table, warnings = by_contract.traditional(
            journal, up_to, options, ledger._runner(), together=view.consolidated
        )
    return table, [*notes, *warnings]
