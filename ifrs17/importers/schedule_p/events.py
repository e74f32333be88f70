"""The events of a Schedule P file. Each id says what the event is, never what it holds."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from ifrs17.importers.h15 import SpotCurve
from ifrs17.importers.schedule_p.pattern import Patterns
from ifrs17.importers.schedule_p.triangles import AccidentYear
from ledger.money import EXACT, plain

# Under a prefix, so that an import never changes a curve that other portfolios use.
PREFIX = "schedule-p"
ZERO_CURVE = f"{PREFIX}/zero"
TREASURY_CURVE = f"{PREFIX}/h15"

Placed = tuple[int, dict[str, Any]]
"""An event, and the line of the file that it comes from."""


def portfolio_of(accident: AccidentYear) -> str:
    return f"{accident.company}-{accident.line_of_business}"


def zero_curve(first: AccidentYear) -> Placed:
    event = _event("curve_published", f"zero/{first.year}", f"{first.year}-01-01")
    return first.valuations[0].line, event | {"curve": ZERO_CURVE, "rates": {"1": "0"}}


def treasury_curve(curve: SpotCurve) -> Placed:
    event = _event("curve_published", f"h15/{curve.day:%Y-%m}", curve.day.isoformat())
    return curve.line, event | {"curve": TREASURY_CURVE, "rates": curve.rates}


def portfolio(first: AccidentYear, curve: str, risk_adjustment: Decimal) -> Placed:
    """The options are part of this event, so a load under others always clashes with it."""
    name = portfolio_of(first)
    return first.valuations[0].line, _event("portfolio_defined", name, f"{first.year}-01-01") | {
        "portfolio": name,
        "model": "paa",
        "currency": "USD",
        "curve": curve,
        "entity": first.company,
        "meta": {"company": first.company_name, "risk_adjustment": plain(risk_adjustment)},
    }


def group(accident: AccidentYear, patterns: Patterns, risk_adjustment: Decimal) -> Iterator[Placed]:
    """One contract and one claim, each named as the group is, stand for the accident year."""
    name = f"{portfolio_of(accident)}/{accident.year}"
    yield from _cover(accident, name)
    was_outstanding = accident.valuations[0].incurred
    for valuation, paid in accident.developments():
        line, year, outstanding = valuation.line, valuation.year, valuation.outstanding
        day = f"{year}-12-31"
        if year == accident.year:
            event = _event("claim_incurred", f"{name}/incurred", day)
            yield (
                line,
                event | {"claim": name, "contract": name, "amount": plain(valuation.incurred)},
            )
        if paid:
            event = _event("claim_paid", f"{name}/paid/{year}", day)
            yield line, event | {"claim": name, "amount": plain(paid)}
        if paid or outstanding or was_outstanding:
            event = _event("claim_reestimated", f"{name}/outstanding/{year}", day)
            event |= {"claim": name, "outstanding": plain(outstanding)}
            if outstanding:
                spread = patterns.spread(
                    outstanding, accident.line_of_business, accident.year, year
                )
                amounts = [plain(amount) for amount in spread]
                event["payments"] = {
                    "start": f"{year + 1}-06-30",
                    "every": "year",
                    "amounts": amounts,
                }
            if risk_adjustment:
                exposed = max(outstanding, Decimal(0))
                event["risk_adjustment"] = plain(EXACT.multiply(exposed, risk_adjustment))
            yield line, event
        was_outstanding = outstanding


def _cover(accident: AccidentYear, name: str) -> Iterator[Placed]:
    line, start, premium = (
        accident.valuations[0].line,
        f"{accident.year}-01-01",
        plain(accident.premium),
    )
    yield (
        line,
        _event("contract_recognised", name, start)
        | {
            "contract": name,
            "portfolio": portfolio_of(accident),
            "group": name,
            "coverage_start": start,
            "coverage_end": f"{accident.year}-12-31",
            "estimates": [{"type": "premium", "start": start, "amounts": [premium]}],
        },
    )
    if accident.premium:
        event = _event("premium_received", f"{name}/premium", start)
        yield line, event | {"contract": name, "amount": premium}


def _event(kind: str, name: str, day: str) -> dict[str, Any]:
    return {"type": kind, "id": f"{PREFIX}/{name}", "date": day}
