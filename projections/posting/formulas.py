"""An entry's working: what its step does, and its formula with the numbers filled in.

An entry names its formula and keeps its inputs, so that a closed period can be explained for good.
Those that start with `given_` are the factors of a product, or background. Each of the others is a
term of a sum, subtracted if its name starts with `less_`.
"""

import math
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ledger.money import minor_digits, significant
from projections.basis.movements import OFFSETS, Formula
from projections.posting.books import Entry, Subject
from projections.posting.step_notes import keys_of, note_of

Inputs = Mapping[str, float]
# What later stages add to a step's own inputs.
_OUTER = ("measured", "in_own_currency", "exchange_rate", "year_to_date", "earlier_in_year")
_SHARED = (
    "interest_accreted",
    "rate_change",
    "financial_change",
    "expected_claims",
    "expected_expenses",
    "risk_released",
)
_AS_POSTED = (
    "exchange_difference",
    "translation_difference",
    "manual_adjustment",
    "adjustment_reversed",
)
_FINE = re.compile("ratio|share|growth|rate$|units")


class Working(NamedTuple):
    """`formula` is in words, and `figures` is the same with its numbers."""

    title: str
    formula: str
    figures: str
    policy_keys: tuple[str, ...]


class _Product(NamedTuple):
    words: str
    value: Callable[[Inputs], float]


_PRODUCTS: Mapping[str, _Product] = {
    Formula.RELEASE_BY_UNITS: _Product(
        "-{csm} x {current_units} / ({current_units} + {future_units})",
        lambda x: -x["csm"] * x["current_units"] / (x["current_units"] + x["future_units"]),
    ),
    Formula.ACCRETION: _Product(
        "{opening_balance} x ({growth} - 1) + {on_later_amounts}",
        lambda x: x["opening_balance"] * (x["growth"] - 1) + x["on_later_amounts"],
    ),
    Formula.ALLOCATION: _Product(
        "{ratio} x {amount_allocated}", lambda x: x["ratio"] * x["amount_allocated"]
    ),
    Formula.RELEASE_OF_SHARE: _Product(
        "-{balance} x {share}", lambda x: -x["balance"] * x["share"]
    ),
    Formula.SHARE_OF_VARIANCE: _Product(
        "{share} x {variance}", lambda x: x["share"] * x["variance"]
    ),
}


def formula_of_first_release(inputs: Inputs) -> str:
    """It stored no name, but only a product has factors and no terms."""
    if any(not name.startswith("given_") and name not in _OUTER for name in inputs):
        return Formula.SUM
    for formula, (words, _) in _PRODUCTS.items():
        if all(f"given_{name}" in inputs for name in re.findall(r"{(\w+)}", words)):
            return formula
    return Formula.SUM


def working(entry: Entry, subject: Subject) -> Working:
    """Figures are signed as movements are: a positive one raises a liability."""
    digits = minor_digits(subject.currency)
    title = note_of(entry.step, entry.detail)
    keys = keys_of(entry.step, entry.component, entry.detail)
    if entry.component in (*OFFSETS, *OFFSETS.values()) and entry.step in _SHARED:
        part = entry.component.removesuffix("_offset").replace("_", " ")
        title = f"The {part}'s share of this step. {title}"
    if entry.cause:
        was, now = (entry.inputs[name] / 10**digits for name in ("units_before", "units_after"))
        title = f"Catch-up on closed periods ({_words(entry.cause)}). {title}"
        formula = "total of the closed periods with this cause - total without it"
        fine = digits + 2
        figures = f"{_number(now, fine)} - {_number(was, fine)} = {_result(now - was, fine)}"
        return Working(title, formula, figures, keys)
    inputs = entry.inputs
    measured = inputs.get("measured", entry.units / 10**digits)
    own = inputs.get("year_to_date", inputs.get("in_own_currency", measured))
    formula, figures = _of_step(entry, subject, own, digits + 2)
    if "year_to_date" in inputs:
        formula = f"({formula}) for the year to date - earlier periods of the year"
        figures = f"({figures}) - {_number(inputs['earlier_in_year'], digits + 2)}"
    if "exchange_rate" in inputs:
        formula = f"({formula}) x exchange rate"
        figures = f"({figures}) x {significant(inputs['exchange_rate'], 10)}"
    elif "in_own_currency" in inputs:
        formula, figures = f"{formula}, each at its day's exchange rate", f"{figures}, converted"
    return Working(title, formula, f"{figures} = {_result(measured, digits + 2)}", keys)


def _of_step(entry: Entry, subject: Subject, amount: float, digits: int) -> tuple[str, str]:
    inputs = {name: value for name, value in entry.inputs.items() if name not in _OUTER}
    given = {
        name.removeprefix("given_"): v for name, v in inputs.items() if name.startswith("given_")
    }
    terms = {name: value for name, value in inputs.items() if not name.startswith("given_")}
    # A treaty is measured as its reinsurer sees it, and an offset mirrors its component.
    turned = subject.held != entry.component.endswith("_offset") and entry.step not in _AS_POSTED
    wanted = -amount if turned else amount

    def shown(name: str, value: float) -> str:
        return significant(value, 10, ",") if _FINE.search(name) else _number(value, digits)

    if product := _PRODUCTS.get(entry.formula):
        value = product.value(given)
        words = product.words.format(**{name: _words(name) for name in given})
        figures = product.words.format(**{name: shown(name, v) for name, v in given.items()})
    else:
        value = sum(-v if _is_less(name) else v for name, v in terms.items())
        terms = {name: v for name, v in terms.items() if v} or terms
        words = _sum(terms, lambda name, _: _words(name))
        figures = _sum(terms, lambda _, v: _number(v, digits))
    # The first release kept only one product of several under a step. No false working is shown.
    tolerance = 1e-6 + 1e-9 * sum(map(abs, inputs.values()))
    if not words or not math.isclose(value, wanted, rel_tol=1e-6, abs_tol=tolerance):
        return "the amount itself", _number(amount, digits)
    return (f"-({words})", f"-({figures})") if turned else (words, figures)


def _is_less(name: str) -> bool:
    return name.startswith("less_")


def _sum(terms: Inputs, text: Callable[[str, float], str]) -> str:
    ordered = sorted(terms.items(), key=lambda term: (_is_less(term[0]), term[0]))
    parts = [f"{'-' if _is_less(name) else '+'} {text(name, value)}" for name, value in ordered]
    return " ".join(parts).removeprefix("+ ")


def _words(name: str) -> str:
    return name.removeprefix("less_").replace("_", " ").replace("csm", "CSM").replace("lrc", "LRC")


def _result(value: float, digits: int) -> str:
    return _number(value, digits).strip("()")


def _number(value: float, digits: int) -> str:
    """A negative one is in brackets, so that it can follow a sign."""
    whole, _, fraction = f"{abs(value):,.{digits}f}".partition(".")
    fraction = fraction.rstrip("0").ljust(max(digits - 2, 0), "0")
    text = f"{whole}.{fraction}" if fraction else whole
    return f"(-{text})" if round(value, digits) < 0 else text
