"""Where two lists of answers first differ. Amounts may differ by one minor unit."""

import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from itertools import zip_longest

from iso4217 import Currency

from benchmarks.oracle.inputs import Step

_AMOUNT = re.compile(r"-?\d[\d,]*\.\d+")


def first_difference(steps: list[Step], expected: list[dict], found: list[dict]) -> str | None:
    """Warnings are compared last, so that one cannot hide a later step's figure."""
    sides = list(zip(steps, expected, found, strict=True))
    for compare in (_differences, _in_warnings):
        for number, ((call, _, options), theirs, ours) in enumerate(sides, 1):
            if difference := next(compare(theirs, ours), None):
                return f"Step {number}, {call}{f' {options}' if options else ''}: {difference}"
    if not counts(expected)["entry lines"]:
        return "The oracle posted no entries, so nothing was compared."
    return None


def counts(answers: list[dict]) -> Counter[str]:
    found: Counter[str] = Counter()
    for answer in answers:
        if table := answer.get("table"):
            columns = table["columns"]
            found["entry lines" if "entry" in columns else "balances"] += len(columns["group"])
        found.update(warnings=len(answer["warnings"]), refusals=len(answer["refusals"]))
    return found


def _differences(expected: dict, found: dict) -> Iterator[str]:
    for side, answer in (("The working tree", found), ("The oracle", expected)):
        if answer["failure"]:
            yield f"{side} failed.\n{answer['failure']}"
    for kind in ("refusals", "outcome"):
        yield from _in_texts(kind, expected.get(kind, []), found.get(kind, []))
    if "table" in expected:
        yield from _in_tables(expected["table"], found["table"])


def _in_warnings(expected: dict, found: dict) -> Iterator[str]:
    yield from _in_texts("warnings", expected["warnings"], found["warnings"])


def _in_texts(kind: str, expected: list[str], found: list[str]) -> Iterator[str]:
    """Order does not count, and an amount in a text may differ by one in its last place."""
    theirs, ours = Counter(expected), Counter(found)
    left = (sorted(each.elements(), key=_parts) for each in (theirs - ours, ours - theirs))
    for one, other in zip_longest(*left):
        if one is None or other is None or not _alike(one, other):
            yield f"In the {kind}, the oracle has {one!r}, and the working tree has {other!r}."


def _parts(text: str) -> tuple[list[str], list[Decimal]]:
    return _AMOUNT.split(text), [Decimal(each.replace(",", "")) for each in _AMOUNT.findall(text)]


def _alike(one: str, other: str) -> bool:
    (words, amounts), (other_words, other_amounts) = _parts(one), _parts(other)
    return words == other_words and all(
        abs(a - b) <= Decimal(1).scaleb(min(a.as_tuple().exponent, b.as_tuple().exponent))
        for a, b in zip(amounts, other_amounts, strict=True)
    )


def _in_tables(expected: dict, found: dict) -> Iterator[str]:
    """A column that only the working tree has is passed over, since releases may add columns."""
    if lost := [name for name in expected["columns"] if name not in found["columns"]]:
        yield f"The working tree has no column {lost[0]}."
        return
    money = expected["money"]
    keys = [name for name in expected["columns"] if name not in money]
    theirs, ours = (_rows(table["columns"], keys, money) for table in (expected, found))
    for key in theirs | ours:
        one, other = theirs.get(key), ours.get(key)
        if one == other:
            continue
        row = dict(zip(keys, key[0], strict=True))
        place = ", ".join(f"{name} {value}" for name, value in row.items() if value)
        unit = _minor_unit(row["currency"])
        if one is None or other is None:
            # An entry of one minor unit may round to nil, and is then not posted.
            if "entry" not in row or not money or abs(Decimal((one or other)[0])) > unit:
                side = "oracle" if other is None else "working tree"
                yield f"Only the {side} has the row of {place}: {', '.join(one or other or ())}."
            continue
        for name, a, b in zip(money, one, other, strict=True):
            if abs(Decimal(a) - Decimal(b)) > unit:
                yield f"In {place}, the oracle's {name} is {a}, and the working tree's is {b}."


def _rows(columns: dict[str, list[str]], keys: list[str], money: list[str]) -> dict:
    """Each row's amounts, by its other cells and by how many rows before it have the same."""
    rows, seen = {}, Counter()
    for cells in zip(*(columns[name] for name in (*keys, *money)), strict=True):
        key = cells[: len(keys)]
        rows[key, seen[key]] = cells[len(keys) :]
        seen[key] += 1
    return rows


@cache
def _minor_unit(currency: str) -> Decimal:
    return Decimal(1).scaleb(-Currency(currency).exponent)
