"""Reserves that are estimated by portfolio, class and accident year, with each group's part."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from ifrs17.importers.kinds.openings.groups import Opening
from ifrs17.importers.kinds.openings.sheets import Book, Line, Made
from ifrs17.importers.kinds.portfolios import event
from ledger.money import minor_digits
from projections.sharing.allocations import RESERVE_ITEMS

NIL = Decimal(0)
# Each part was rounded to a minor unit, and so were the three that its weight is the sum of.
_MOST_UNITS_APART = 4


def reserves_of(book: Book, openings: dict[str, Opening]) -> Iterator[Made]:
    found: dict[tuple[str, str | None, int | None], list[Line]] = defaultdict(list)
    for group, lines in book.by_group("reserves", openings).items():
        portfolio = openings[group].portfolio["portfolio"]
        for line in lines:
            found[portfolio, line.get("class"), line.year("accident_year")].append(line)
    for (portfolio, name, year), lines in found.items():
        first, opening = lines[0], openings[lines[0].get("group")]
        totals = {
            item: sum((line.get(item) or NIL for line in lines), NIL) for item in RESERVE_ITEMS
        }
        if not (weights := _weights(lines, totals, opening)):
            continue
        has_risk = first.get("risk_adjustment") is not None
        body = event(
            "reserve_estimated",
            f"opening/{portfolio}/reserve/{name or ''}/{year}",
            opening.day,
            portfolio=portfolio,
            accident_year=year,
            driver=weights,
            estimated_on=first.get("estimated_on"),
            discount_risk_adjustment=first.says_yes("risk_discounted"),
            payments=_payments(first, totals["ibnr"]),
            **totals | {"class": name} | ({} if has_risk else {"risk_adjustment": None}),
        )
        yield Made(first, body)


def _weights(lines: list[Line], totals: dict[str, Decimal], opening: Opening) -> dict[str, Decimal]:
    """One event spreads all of a reserve by one table, so its rows must be in proportion."""
    weights, first = dict[str, Decimal](), lines[0]
    for line in lines:
        if line.get("group") in weights:
            line.fault("group", "has this reserve twice", "Give it one row for a class and year")
        for field in ("estimated_on", "risk_discounted", "payments"):
            if line.get(field) != first.get(field):
                line.fault(field, f"differs from {first.seen_from(line)}", "Make them agree")
        weights[line.get("group")] = sum((abs(line.get(item) or NIL) for item in totals), NIL)
    if not (whole := sum(weights.values())):
        return {}
    most = Decimal(_MOST_UNITS_APART).scaleb(
        -minor_digits(opening.portfolio.get("currency", "EUR"))
    )
    for line in lines:
        for item, total in totals.items():
            if abs(total * weights[line.get("group")] / whole - (line.get(item) or NIL)) > most:
                remedy = "Give such groups a class each, or give their IBNR with their claims"
                line.fault(item, "is not in the same proportion as the other groups'", remedy)
    return weights


def _payments(line: Line, ibnr: Decimal) -> dict[str, Any] | None:
    """Only their proportions count, so that some of the groups may come without the others."""
    example = '{"start": "2025-03-31", "every": "quarter", "amounts": [60, 40]}'
    if not ((series := line.parsed("payments", example)) and ibnr):
        return None
    try:
        amounts = [Decimal(each) for each in series["amounts"]]
        scaled = [round(each * ibnr / sum(amounts), 10) for each in amounts]
        scaled[-1] += ibnr - sum(scaled)
    except (ArithmeticError, LookupError, TypeError, ValueError):
        line.fault("payments", "has no amounts that add up to anything", f"Write it like {example}")
        return None
    return series | {"amounts": scaled}
