"""Figures and names as the templates show them."""

import datetime as dt
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from ifrs17.output.pages import when
from ifrs17.output.text import accounting, counted, day, printable, words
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
            text = (f"{scaled:,.0f}" if scaled >= 100 else f"{scaled:.3g}") + suffix
    if 0 < size < 100:
        text = f"{size:.3g}"
    return f"({text})" if amount < 0 else text


def date(value: dt.date | int | str | None) -> str:
    if not value:
        return ""
    if isinstance(value, int):
        return day(date_of(value))
    return day(dt.date.fromisoformat(value[:10]) if isinstance(value, str) else value)


def moment(value: dt.datetime | str) -> str:
    then = dt.datetime.fromisoformat(value) if isinstance(value, str) else value
    return f"{day(then)}, {then:%H:%M:%S} UTC"


def component(name: str) -> str:
    return COMPONENTS.get(name) or words(name)


def choice(value: str) -> str:
    return {"true": "Yes", "false": "No", "gmm": "GMM"}.get(value) or words(value)


def shown(value: Any) -> Any:
    """A character that would turn the text round, or cannot be encoded, is spelt out."""
    if type(value) is str:
        return "\n".join(map(printable, value.split("\n")))
    return "" if value is None else value


FILTERS: dict[str, Any] = {
    each.__name__: each
    for each in (money, places_of, padded, rounded, date, moment, component, choice, words, counted)
} | {"iso": date_of, "commas": "{:,}".format, "when": when}
