"""The books that are moved out: their comparatives, and whether they come back the same."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import get_args

from ledger.events.comparatives import PositionLine, ResultLine
from ledger.money import minor_digits, to_minor
from projections.basis.clock import date_of
from projections.posting.books import Books, GroupBooks
from projections.reporting.disclosures.profit_or_loss import lines_of
from projections.reporting.disclosures.years import years_of
from projections.reporting.move_out.rows import Row
from projections.reporting.reports import balance_lines, money_in

_CHECKED = ("lrc_paa", "lrc_pv", "lrc_ra", "csm", "lic_pv", "lic_ra", "acquisition_asset")
_OF_LOSSES = ("loss_component", "loss_recovery")
_OWED = "Premium receivable"
# Of the group's balances and of what is receivable. That falls due a day later under the general
# model, and this is a day's discount at 20%.
TOLERANCE = 0.0005


def comparative_rows(books: Books) -> Iterator[Row]:
    for year in (year for year in years_of(books) if year.span.closes == books.through):
        figures: dict[str, Counter[str]] = defaultdict(Counter)
        for group in year.groups:
            own = figures[group.portfolio]
            for entry in group.entries:
                for line, units in lines_of(entry, held=group.held):
                    own[line] += units
            closing = balance_lines(group.books.periods[-1])
            own.update({line: closing[line] for line in get_args(PositionLine)})
        dates = {"From": date_of(year.span.opens + 1), "To": date_of(year.span.closes)}
        for portfolio, own in sorted(figures.items()):
            result = get_args(ResultLine)
            own["profit"] = sum(
                own[line] for line in result[: result.index("insurance_finance_oci")]
            )
            for line in (*result, "profit", *get_args(PositionLine)):
                if own[line] or line in ("exchange_differences", "profit", "lrc"):
                    cells = {"Line": line, "Amount": money_in(year.currency)(own[line])}
                    yield Row("Comparatives", {"Portfolio": portfolio} | dates | cells)


def disagreements(before: Books, after: Books, rows: Iterable[Row]) -> tuple[list[str], list[str]]:
    """What stops the move, and what is only warned of: the PAA's onerous test is made anew."""
    refused, warnings = [], []
    opened = {group.subject: group for group in after.groups}
    receivable = {c["Group"]: c[_OWED] for _, c in rows if _OWED in c}
    for group in before.groups:
        old, new = _closing(group), _closing(opened.get(group.subject))
        size = sum(abs(old[name]) for name in _CHECKED)
        owed = to_minor(
            receivable.get(group.subject.group, 0), minor_digits(group.subject.currency)
        )
        size += abs(owed) * (group.model != "paa")
        for name in (*_CHECKED, *_OF_LOSSES, "accumulated_oci"):
            if abs(new[name] - old[name]) > 3 + TOLERANCE * size:
                amounts = (money_in(group.subject.currency)(each[name]) for each in (new, old))
                text = "Group {!r} would open with {} of {:,}, and not {:,}"
                text = text.format(group.subject.group, name, *amounts)
                if name in _OF_LOSSES and group.model == "paa":
                    warnings.append(f"{text}, since its onerous test is made anew.")
                elif before.closed_through:
                    refused.append(f"{text}. A late event may not have been caught up by then")
                else:
                    refused.append(text)
    return refused, warnings


def _closing(group: GroupBooks | None) -> Counter[str]:
    return Counter(balance_lines(group.periods[-1]) if group else {})
