"""What a table's titles, footnotes and headings say about its figures."""

import re
from collections.abc import Iterable

from ifrs17.importers.sheet import signs
from ifrs17.importers.sheet.days import unaccented

_MONEY = r"(?:[€$£]|EUR|USD|GBP|CHF)"
SCALED = re.compile(
    r"\b(?:thousands?|[mb]illions?|milliers?|tausend|millionen|millones|tsd|mio|lakhs|crores)\b"
    r"|\b(?:in|en) (?:cents|pence|miles|mln)\b|(?<![\d,.])000s?\b|(?:\bx|[\u00d7*]) ?1[,.' ]?000\b"
    rf"|\b[ktm]{_MONEY}|(?:[€$£]|\b(?:EUR|USD|GBP|CHF)) ?(?:k|m|mn|bn)\b",
    re.IGNORECASE,
)
# The code must end the phrase, because ALL and TOP are currencies too.
_STATED_IN = re.compile(
    r"(?:\b(?:[Ii]n|[Ee]n) |(?i:currency):? |\()(\S{1,3}?)\s*(?:$|[),;.]|'?000|thousand|million)"
)
_TIME_UNITS = {
    "years": r"years?|yrs?|jahren?|ans|annees?",
    "months": r"months?|mths?|monaten?|mois",
    "days": r"days?|tagen?|jours?",
}


def words_of(*texts: str) -> str:
    """Lower-case words, one space apart, however the text joins them."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unaccented(" ".join(texts)))
    return " ".join(re.findall(r"[^\W_]+|%", spaced.lower()))


def says(pattern: str, *texts: str) -> bool:
    return bool(re.search(rf"(?<!\S)(?:{pattern})(?!\S)", words_of(*texts)))


def time_unit(heading: str) -> str | None:
    plain = re.sub(r"(?i)(?<=term)|(?<=tenor)|(?<=maturity)|(?<=duration)", " ", heading)
    plain = re.sub(r"(?i)\bin(?=months|years|days)", "", plain)
    return next((unit for unit, words in _TIME_UNITS.items() if says(words, plain)), None)


def currency_symbol(captions: Iterable[str]) -> str | None:
    """The sign or code of a caption such as "Amounts in USD", unless another gives another."""
    stated = {found for caption in captions for found in _STATED_IN.findall(caption)}
    symbols = {text for text in stated if signs.symbols_in(text) == (text,)}
    return symbols.pop() if len(symbols) == 1 else None
