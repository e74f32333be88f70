"""Numbers as spreadsheets write them. What could mean two amounts is never read as one."""

import re
from collections import Counter
from collections.abc import Callable
from decimal import Decimal
from typing import Literal

from ifrs17.importers.sheet.row import Number
from ledger.money import parse_decimal

DecimalMark = Literal[".", ","]
Readings = dict[DecimalMark, Decimal]
MARKS: tuple[DecimalMark, ...] = (".", ",")
# One mistyped 1,08 must not turn a file full of 1,080 into fractions.
MOST_FRACTIONS_PER_WITNESS = 20

_GAPS = " \u00a0\u202f\u2009'\u2019"
# Minus signs, and the full-width forms of East Asian keyboards.
_PLAIN = str.maketrans("\u2212\u2013", "--") | {n + 0xFEE0: n for n in b"0123456789.,-()"}
_NO_CENTS = re.compile(r"(?<=\d)([.,])-{1,2}$")
_WHOLE = re.compile(r"-?\d{1,15}", re.ASCII)
_CENTS = re.compile(r"-?\d{1,15}[.,]\d\d?", re.ASCII)
_ALL_PLAIN = {m: re.compile(rf"(?:-?[0-9]{{1,15}}+(?:[{m}][0-9][0-9]?+)?+\n)*+") for m in MARKS}
_SIGNED = re.compile(r"\((?P<a>.*)\)|-(?P<b>.*)|(?P<c>.*)-|\+?(?P<positive>.*)", re.DOTALL)


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    gap = f"[{other}{_GAPS}]"
    thousands = rf"[1-9]\d{{0,2}}(?P<gap>{gap})\d{{3}}(?:(?P=gap)\d{{3}})*"
    lakhs = rf"|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}}" if other == "," else ""
    return re.compile(
        rf"(?=[{mark}]?\d)(?P<whole>\d*|{thousands}{lakhs})(?:[{mark}](?P<fraction>\d+))?"
        r"(?P<exponent>[eE][+-]?\d{1,4})?",
        re.ASCII,
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def readings(text: str, symbols: tuple[str, ...] = ()) -> Readings:
    """What the text means under each decimal mark that fits it. `symbols` may stand beside it."""
    if _WHOLE.fullmatch(text):
        return dict.fromkeys(MARKS, Decimal(text))
    if type(text) is str and _CENTS.fullmatch(text):
        return {"." if "." in text else ",": Decimal(text.replace(",", "."))}
    if isinstance(text, Number):
        return dict.fromkeys(MARKS, parse_decimal(_bare(text, symbols)))
    signed = _SIGNED.fullmatch(_NO_CENTS.sub(r"\g<1>00", _bare(text.translate(_PLAIN), symbols)))
    assert signed is not None
    assert signed.lastgroup is not None
    sign = "" if signed.lastgroup == "positive" else "-"
    digits = _bare(signed[signed.lastgroup], symbols)
    found: Readings = {}
    for mark in MARKS:
        parts = _GRAMMARS[mark].fullmatch(digits)
        if parts and not (parts["gap"] and parts["exponent"]):
            whole = re.sub(r"\D", "", parts["whole"])
            fraction, exponent = parts["fraction"] or "", parts["exponent"] or ""
            if exponent.startswith("E") and int(exponent[1:]) > len(fraction):
                raise ValueError(
                    f"{text!r:.60} may have been rounded by a spreadsheet. Write every digit"
                )
            found[mark] = parse_decimal(f"{sign}{whole or 0}{fraction and '.'}{fraction}{exponent}")
    if not found:
        raise ValueError(f"{text!r:.60} is not a number. Write it like 1234.56, or 0 for nil")
    return found


def plain_mark(columns: list[list[str]]) -> DecimalMark | None:
    """The mark, where every cell is a bare number of at most two places, and some have them."""
    if any(set(map(type, texts)) != {str} for texts in columns):
        return None
    text = "".join(["\n".join([*texts, ""]) for texts in columns])
    is_one_a_line = text.count("\n") == sum(map(len, columns))
    fitting = (mark for mark in MARKS if mark in text and _ALL_PLAIN[mark].fullmatch(text))
    return next(fitting, None) if is_one_a_line else None


def mark_shown(cells: list[Readings], others: Callable[[], list[Readings]]) -> DecimalMark | None:
    """The mark of most cells that fit only one. `others` is asked only if `cells` leave doubt."""
    doubtful = [found for found in cells if len(set(found.values())) > 1]
    witnesses = _witnesses(cells) or _witnesses(others() if doubtful else [])
    if not witnesses or (doubtful and len(witnesses) > 1):
        return None
    [(mark, count)] = witnesses.most_common(1)
    fractions = sum(found[mark] == min(found.values(), key=abs) for found in doubtful)
    return mark if fractions <= count * MOST_FRACTIONS_PER_WITNESS else None


def _witnesses(cells: list[Readings]) -> Counter[DecimalMark]:
    return Counter(mark for found in cells if len(found) == 1 for mark in found)


def _bare(text: str, symbols: tuple[str, ...]) -> str:
    text = text.strip()
    for symbol in symbols:
        if text.startswith(symbol):
            return text.removeprefix(symbol).strip()
        if text.endswith(symbol):
            return text.removesuffix(symbol).strip()
    return text
