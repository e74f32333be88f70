"""A few plain sentences on one entity's rows, from fixed templates."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal, localcontext

from ledger.money import EXACT
from projections.basis.clock import Period, date_of
from projections.reporting.variance.causes import LABELLED
from projections.reporting.variance.table import Row

MOST_CAUSES = 4

_SUBJECTS = {
    "volume": "The volume of business",
    "premium_experience": "Premium experience",
    "premiums_and_recoveries": "The net cost of reinsurance",
    "claims_experience": "Claims experience",
    "claims_and_expenses": "The level of claims and expenses",
    "expenses": "Expenses",
    "prior_year_development": "Prior-year development",
    "onerous_contracts": "Onerous contracts",
    "assumptions": "The change in assumptions '{}'",
    "non_performance": "The reinsurers' risk of default",
    "interest": "Interest",
    "rates": "Changes in rates",
    "exchange": "Exchange rates",
    "manual_adjustments": "The manual adjustment '{}'",
    "catch_up": "The catch-up on closed periods ({})",
    "cash": "Cash",
    "opening_balances": "Opening balances",
}
_LINES = {
    "insurance_revenue": "Insurance revenue",
    "oci": "Other comprehensive income",
}


def sentences_of(rows: Sequence[Row], span: Period, against: str) -> list[Row]:
    with localcontext(EXACT):
        texts = list(_Writer(rows, against).sentences(span))
    return [Row(*rows[0][:2], "sentence", text=text) for text in texts]


def _sums(pairs: Iterable[tuple[tuple[str, str], Row]]) -> list[tuple[tuple[str, str], Decimal]]:
    """Of the differences, the largest first."""
    sums: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for key, row in pairs:
        sums[key] += row.difference or 0
    return sorted(((k, v) for k, v in sums.items() if v), key=lambda each: -abs(each[1]))


def _driver(row: Row) -> tuple[str, str]:
    return row.cause, row.detail if row.cause in LABELLED else ""


def _subject(cause: str, detail: str) -> str:
    if (cause, detail) == ("assumptions", "unlabelled"):
        return "Changes in assumptions with no label"
    return _SUBJECTS[cause].format(detail.replace("_", " ") if cause == "catch_up" else detail)


class _Writer:
    def __init__(self, rows: Sequence[Row], against: str) -> None:
        self._rows, self._currency, self._against = rows, rows[0].currency, against

    def _of(self, part: str, line: str) -> list[Row]:
        return [row for row in self._rows if row.part == part and row.line == line]

    def _money(self, amount: Decimal | None) -> str:
        return f"{self._currency} {abs(amount or Decimal(0)):,f}"

    def _moved(self, what: str, amount: Decimal) -> str:
        return f"{'raised' if amount > 0 else 'lowered'} {what} by {self._money(amount)}"

    def _change(self, row: Row, up: str, down: str) -> str:
        if not row.difference:
            return "the same as"
        return f"{self._money(row.difference)} {up if row.difference > 0 else down} than"

    def sentences(self, span: Period) -> Iterator[str]:
        [profit], [revenue] = self._of("line", "profit"), self._of("line", "insurance_revenue")
        yield (
            f"From {date_of(span.opens + 1)} to {date_of(span.closes)} the result is a "
            f"{'loss' if (profit.actual or 0) < 0 else 'profit'} of {self._money(profit.actual)}, "
            f"which is {self._change(profit, 'better', 'worse')} in {self._against}."
        )
        for row in (revenue, *self._of("line", "oci")):
            if row.difference:
                direction = "higher" if row.difference > 0 else "lower"
                yield f"{_LINES[row.line]} is {self._money(row.difference)} {direction}."
        drivers = _sums((_driver(row), row) for row in self._of("cause", "profit"))
        for driver, amount in drivers[:MOST_CAUSES]:
            where, claim = self._largest_group(driver, amount), self._largest_claim(driver, amount)
            yield f"{_subject(*driver)} {self._moved('the result', amount)}{where}.{claim}"
        runs = (row for row in self._of("cause", "csm") if row.cause == "assumptions")
        for driver, amount in _sums((_driver(row), row) for row in runs)[:MOST_CAUSES]:
            yield f"{_subject(*driver)} {self._moved('the CSM', amount)}."

    def _largest_group(self, driver: tuple[str, str], amount: Decimal) -> str:
        own = (row for row in self._of("group", "profit") if _driver(row) == driver)
        groups = _sums(((row.portfolio, row.group), row) for row in own)
        (portfolio, group), largest = next(each for each in groups if each[1] * amount > 0)
        if not portfolio:
            return ""
        name = f"group {group}" if group else f"portfolio {portfolio}"
        return f", led by {name} with {self._money(largest)}" if groups[1:] else f", in {name}"

    def _largest_claim(self, driver: tuple[str, str], amount: Decimal) -> str:
        for row in self._of("claim", "insurance_service_expenses"):
            is_its_own = row.cause == driver[0] and driver[1] in ("", "late_events")
            if is_its_own and (row.difference or 0) * amount > 0:
                return f" The largest claim behind it is {row.claim}, which {self._costs(row)}."
        return ""

    def _costs(self, claim: Row) -> str:
        now, then = (
            f"{'released' if amount > 0 else 'cost'} {self._money(amount)}" if amount else ""
            for amount in (claim.actual, claim.compared)
        )
        if not then:
            return now
        if not now:
            return f"{then} in {self._against} and nothing now"
        return f"{now}, and {then} in {self._against}"
