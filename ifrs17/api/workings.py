"""Reports of what the replay works out before it measures, which no closed row holds."""

from ifrs17.api.base import Connected
from ifrs17.api.reports import options_of, position_of
from ifrs17.runs import workings
from ifrs17.runs.view import View
from projections.reporting.as_known import Owned
from projections.reporting.presentation_rates import PresentationRates
from projections.reporting.views import rates_shown


def rows_of(
    ledger: Connected, view: View, working: workings.Working
) -> tuple[list[Owned], PresentationRates | None, list[str]]:
    """In no order, with the rates of any presentation currency, and the warnings."""
    options, (up_to, notes) = options_of(view), position_of(ledger, view)
    with ledger._store().reading() as journal:
        about = options, ledger._runner(), working, view.consolidated
        rows, warnings = workings.rows_of(journal, up_to, *about)
        rates = rates_shown(journal.records_of((), up_to), options)
    if rates:
        periods = dict.fromkeys((s, rates.calendar.period(r[0].toordinal())) for s, r in rows)
        warnings += dict.fromkeys(text for each in periods for text in rates.lack_of_average(*each))
    return rows, rates, [*notes, *warnings]
