"""The figures that forecasts, sensitivities and indicators read from the books."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from ifrs17.runs.view import View
from ledger.money import minor_digits
from projections.basis.clock import date_of
from projections.posting.books import Books, GroupBooks, Posted
from projections.posting.profit_lines import pnl_lines
from projections.reporting.reports import balance_lines

Key = TypeVar("Key", bound=Hashable)
Figures = dict[str, float]
BALANCES = ("lrc", "csm", "loss_component", "lic")
_CSM_LINES = {
    "new_contracts": "csm_new",
    "interest_accreted": "csm_interest",
    "variable_fee": "csm_variable_fee",
    "csm_released": "csm_released",
}


def _flows(posted: Posted, *, translated: bool) -> dict[str, int]:
    lines = pnl_lines(posted.entries)
    for entry in posted.entries:
        if entry.component == "csm":
            line = "csm_brought_in" if entry.is_opening else _CSM_LINES.get(entry.step)
            is_exchange = entry.step.startswith(("exchange", "translation"))
            lines[line or ("csm_exchange" if is_exchange else "csm_changes")] += entry.units
            if entry.step == "csm_released" and not translated:
                lines["csm_rounding"] += entry.taken_up
        if entry.is_opening:
            continue
        if entry.key == ("new_contracts", "lrc_pv", "premiums"):
            lines["new_premiums"] -= entry.units
        if entry.key[:2] == ("loss_on_new_contracts", "loss_component"):
            lines["new_loss"] += entry.units
        if entry.other == "cash":
            lines["net_cash"] += entry.units
    lines["csm_released"] *= -1
    return lines


def gathered(books: Books, key: Callable[[GroupBooks, Posted], Key | None]) -> dict[Key, Figures]:
    """Flows summed, and balances at each group's last period, for each key. In whole currency."""
    totals: dict[Key, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    digits: dict[Key, int] = {}
    for group in books.groups:
        last: dict[Key, Posted] = {}
        csm = 0
        for posted in group.periods:
            if (name := key(group, posted)) is not None:
                totals[name]["csm_opening"] += 0 if name in last else csm
                last[name], digits[name] = posted, minor_digits(group.subject.currency)
                for line, units in _flows(posted, translated=bool(books.currency)).items():
                    totals[name][line] += units
            csm = posted.balances.get("csm", 0)
        for name, posted in last.items():
            balances = balance_lines(posted)
            for line in BALANCES:
                totals[name][line] += balances[line]
    return {
        name: defaultdict(float, {line: units / 10 ** digits[name] for line, units in own.items()})
        for name, own in totals.items()
    }


def year_end_of(books: Books, posted: Posted) -> dt.date:
    """The last day of the period's financial year, or of the books if that is sooner."""
    return date_of(min(books.calendar.year(posted.period.closes).closes, books.through))


def view_inputs(view: View) -> dict[str, Any]:
    """What sets a run apart from the official books of the whole company."""
    changes: dict[str, Any] = dict(view.overrides.general) if view.overrides else {}
    for name, own in sorted(view.overrides.portfolios.items()) if view.overrides else ():
        changes |= {f"portfolio.{name}.{key}": value for key, value in own.items()}
    named = {"portfolio": view.portfolios, "group": view.groups, "entity": view.entities}
    return {k: v for k, v in (named | {"policy": changes, "currency": view.currency}).items() if v}


def over(top: float, bottom: float) -> float | None:
    return top / bottom if bottom > 0 else None
