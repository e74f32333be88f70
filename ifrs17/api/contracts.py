"""The report of each contract's figures."""

from dataclasses import replace

from ifrs17.api.base import Connected
from ifrs17.api.reports import options_of, position_of
from ifrs17.runs import by_contract
from ifrs17.runs.view import View
from projections.basis.clock import date_of
from projections.reporting.by_contract.contracts import COLUMNS, Row, rows_of
from projections.reporting.by_contract.sample import sampled
from projections.reporting.table import Table


def table_of(ledger: Connected, view: View) -> tuple[Table, list[str]]:
    options, (up_to, notes) = options_of(view), position_of(ledger, view)
    with ledger._store().reading() as journal:
        if not view.contracts:
            table, warnings = by_contract.contracts(
                journal, up_to, options, ledger._runner(), together=view.consolidated
            )
            return sampled(table, view.sample) if view.sample else table, [*notes, *warnings]
        options = options.consolidated if view.consolidated else options
        found = {n: by_contract.one_contract(journal, up_to, options, n) for n in view.contracts}
        # One with a late event may reach a later period than the others.
        if len(days := {each.window.days.closes for each in found.values()}) > 1:
            options = replace(options, through=date_of(max(days)))
            found = {n: by_contract.one_contract(journal, up_to, options, n) for n in found}
    rows: list[Row] = []
    for name, (facts, window, periods) in found.items():
        end = window.days.closes
        notes += [] if periods else [f"Contract {name!r} is not in the books to {date_of(end)}."]
        for period in periods:
            rows += rows_of(period.of_contracts(facts, [facts.names.key(name)]), end)
    return Table("contracts", "Contracts", COLUMNS, rows), notes
