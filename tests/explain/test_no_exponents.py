"""No number is printed with an exponent, as 1.07e+10 is."""

import ast
import re
from decimal import Decimal
from pathlib import Path

import pytest

from ifrs17 import Ledger
from ledger.money import significant
from tests.support import books as b

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("given", "text"),
    [
        ((1.07e10, 10, ","), "10,700,000,000"),
        ((123456789012.4, 10), "123456789012"),
        ((0.0000614, 10), "0.0000614"),
        ((0.1 + 0.2,), "0.3"),
        ((99.99999999,), "100"),
        ((Decimal("1E+3"),), "1000"),
        ((2.5, 6, "+"), "+2.5"),
        ((0.0,), "0"),
    ],
)
def test_significant_digits_are_written_out(given, text):
    assert significant(*given) == text


def test_a_working_with_many_units_and_a_small_rate():
    big = b.contract(b.premiums(9e11), b.claims(2e11, 2e11, 2e11), b.units(*[1.07e10] * 3))
    own = b.setting(currency="IDR", entity="E")
    with Ledger(":memory:") as ledger:
        ledger.append([b.entity(), b.exchange("0.0000614", currency="IDR"), *own, big])
        options = {"through": 2021, "set": {"period": "year"}}
        said = "\n".join(
            str(ledger.explain(e, **options)) for e in ledger.movements(**options).entry
        )
    assert "10,700,000,000" in said
    assert "x 0.0000614" in said
    assert not re.search(r"\de[+-]\d", said, re.IGNORECASE)


def test_no_message_uses_a_format_that_can_give_one():
    """Text that goes straight back into a `Decimal` is never shown."""
    found = []
    for path in (
        p for name in ("ifrs17", "ledger", "projections") for p in (ROOT / name).rglob("*.py")
    ):
        if not re.search(r"[ge]\}", source := path.read_text(encoding="utf-8"), re.IGNORECASE):
            continue
        for node in ast.walk(ast.parse(source)):
            spec = isinstance(node, ast.FormattedValue) and node.format_spec
            if spec and re.search(r"[geGE]'$", ast.unparse(spec)):
                line = source.splitlines()[node.lineno - 1]
                found += [f"{path.name}: {line.strip()}"] * ('Decimal(f"' not in line)
    assert found == []
