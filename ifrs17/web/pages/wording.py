"""Figures and names as the templates show them."""

import datetime as dt
import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from typing import Any

from ifrs17.output.pages import when
from ifrs17.output.text import accounting, counted, day, printable, words
from ledger.money import significant
from projections.basis.clock import date_of

COMPONENTS = {
    "csm": "Contractual service margin",
    "lrc_pv": "Remaining coverage: present value",
    "lrc_ra": "Remaining coverage: risk adjustment",
    "lrc_paa": "Remaining coverage: PAA",
    "loss_component": "Loss component",
    "loss_component_offset": "Loss component's offset",
    "loss_recovery": "Loss-recovery component",
    "loss_recovery_offset": "Loss-recovery component's offset",
    "lic_pv": "Incurred claims: present value",
    "lic_ra": "Incurred claims: risk adjustment",
    "acquisition_asset": "Acquisition cash flow asset",
    "accumulated_oci": "Accumulated OCI",
}


def money(amount: Decimal | float | None) -> str:
    """A float is a rate."""
    if amount is None:
        return ""
    if isinstance(amount, float):
        return f"({-amount:.2%})" if amount < 0 else f"{amount:.2%}"
    return accounting(amount).strip() if amount else "\N{EN DASH}"


def commas(number: int | Decimal) -> str:
    return f"{Decimal(number):,f}"


def places_of(amounts: Iterable[Decimal | None]) -> int:
    """The decimal places that line up amounts as they were given, which drop trailing zeros."""
    most = max((-int(each.as_tuple().exponent) for each in amounts if each), default=0)
    return max(most, 2) if most > 0 else 0


def padded(amount: Decimal, places: int) -> Decimal:
    return amount and Decimal(f"{amount:.{places}f}")


def rounded(amount: Decimal | float) -> str:
    """For a headline or a chart, whose exact figure is near by."""
    size, text = abs(float(amount)), f"{abs(amount):,.0f}"
    for unit, suffix in ((1e3, "k"), (1e6, "m"), (1e9, "bn")):
        if size >= unit * 0.9995:
            scaled = size / unit
            text = (f"{scaled:,.0f}" if scaled >= 100 else significant(scaled, 3)) + suffix
    if 0.0005 <= size < 100:
        text = significant(size, 3)
    return f"({text})" if amount < 0 else text


def date(value: dt.date | int | str | None) -> str:
    if not value:
        return ""
    if isinstance(value, int):
        return day(date_of(value))
    return day(dt.date.fromisoformat(value[:10]) if isinstance(value, str) else value)


def dates(text: str) -> str:
    """A sentence of a report, with its days written as the pages write them."""
    return re.sub(r"(?<=(?:rom| to) )\d{4}-\d\d-\d\d\b", _day_written, text)


def _day_written(found: re.Match[str]) -> str:
    try:
        return date(found[0])
    except ValueError:  # It is a part of a user's own label.
        return found[0]


def percent(share: float | None) -> str:
    """Only the whole is 100%, and only nothing is 0%."""
    if share is None:
        return ""
    text = f"{share:.1%}".replace(".0%", "%")
    if text in ("0%", "100%") and 0 < share < 1:
        return "Under 0.1%" if text == "0%" else "Over 99.9%"
    return text


def moment(value: dt.datetime | str) -> str:
    then = dt.datetime.fromisoformat(value) if isinstance(value, str) else value
    return f"{day(then)}, {then:%H:%M:%S} UTC"


def point_typed(text: str) -> str:
    """A day or a time as the pages print it, in the ISO form. Any other text stays as it is."""
    for form, iso in (("%d %b %Y", "%Y-%m-%d"), ("%d %b %Y, %H:%M:%S UTC", "%Y-%m-%dT%H:%M:%S")):
        with suppress(ValueError):
            return dt.datetime.strptime(text, form).strftime(iso)
    return text


def component(name: str) -> str:
    return COMPONENTS.get(name) or words(name)


def catch_up(cause: str) -> str:
    return f"Catch-up: {words(cause).lower()}"


def choice(value: str) -> str:
    return {"true": "Yes", "false": "No", "gmm": "GMM"}.get(value) or words(value)


def shown(value: Any) -> Any:
    """A character that would turn the text round, or cannot be encoded, is spelt out.

    A number that no filter has written is given in full, with no exponent.
    """
    if isinstance(value, float | Decimal):
        return format(Decimal(str(value)), "f")
    if type(value) is str:
        return "\n".join(map(printable, value.split("\n")))
    return "" if value is None else value


FILTERS: dict[str, Any] = {
    each.__name__: each
    for each in (
        *(money, places_of, padded, rounded, percent, date, dates, moment),
        *(component, catch_up, choice, words, counted),
    )
} | {"iso": date_of, "commas": commas, "when": when}
