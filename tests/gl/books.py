"""Books whose exports can be worked out by hand, and readers of the formats."""

import csv
import io
import subprocess
import sys
from collections import Counter
from decimal import Decimal
from pathlib import Path

from openpyxl import load_workbook

from tests.cli.books import example_1, paa

YEAR = "2021-12-31"
YEARLY = {"type": "policy_adopted", "date": "2021-01-01", "policy": {"period": "year"}}
QUARTERS = [f"{y}-{d}" for y in (2022, 2023, 2024) for d in ("03-31", "06-30", "09-30", "12-31")]
# IASB Example 1 after a year, by default code. See `example_1` for the working.
BALANCES = {
    "1010": Decimal("900.00"),
    "1020": Decimal("-200.00"),
    "2110": Decimal("-371.88"),
    "2120": Decimal("-80.00"),
    "2130": Decimal("-164.75"),
    "4100": Decimal("-322.37"),
    "5110": Decimal("200.00"),
    "7110": Decimal("39.00"),
}


def example():
    return [YEARLY, *example_1()]


def earned(*books):
    """Each is (name, premium, currency, entity): a premium received and earned within 2021."""
    events = [YEARLY]
    for name, premium, currency, entity in books:
        own = paa(name, premium, currency=currency)
        own[1] |= {"entity": entity} if entity else {}
        events += own
    return events


def rows(content, **options):
    return list(csv.DictReader(io.StringIO(content.decode(), newline=""), **options))


def totals(pairs):
    sums = Counter()
    for key, amount in pairs:
        sums[key] += amount
    return {key: amount for key, amount in sums.items() if amount}


def _signed(debit, credit):
    assert bool(Decimal(debit or 0)) != bool(Decimal(credit or 0))
    assert min(Decimal(debit or 0), Decimal(credit or 0)) == 0
    return Decimal(debit or 0) - Decimal(credit or 0)


def lines(format, content):
    """(batch, currency, code, amount, id) for each line, by the vendor's layout."""
    if format == "sap":
        return list(_sap_lines(content))
    if format == "oracle":
        found = rows(content, fieldnames=range(1, 151))
        return [(r[43], r[6], r[10], _signed(r[39], r[40]), r[53]) for r in found]
    read = {
        "csv": lambda r: (
            *(r["batch"], r["currency"], r["account"]),
            *(_signed(r["debit"], r["credit"]), r["entry"]),
        ),
        "dynamics": lambda r: (
            *(r["JOURNALBATCHNUMBER"], r["CURRENCYCODE"], r["ACCOUNTDISPLAYVALUE"]),
            *(_signed(r["DEBITAMOUNT"], r["CREDITAMOUNT"]), r["TEXT"].split()[0]),
        ),
        "netsuite": lambda r: (
            *(r["External ID"], r["Currency"], r["Account"]),
            *(_signed(r["Debit"], r["Credit"]), r["Line Memo"].split()[0]),
        ),
        "xero": lambda r: (
            *(*r["*Narration"].split()[:2], r["*AccountCode"]),
            *(Decimal(r["*Amount"]), r["Description"].split()[0]),
        ),
    }
    return [read[format](row) for row in rows(content)]


def _sap_lines(content):
    cells = iter(load_workbook(io.BytesIO(content))["Data"].iter_rows(values_only=True))
    head = names = None
    for row in cells:
        if row[1:3] == ("BUKRS", "BLART"):
            next(cells)
            head, names = dict(zip(row, next(cells), strict=True)), None
        elif row[1:3] == ("BUKRS", "HKONT"):
            names = row
            next(cells)
        elif names and row[2]:
            line = dict(zip(names, row, strict=True))
            amount = _signed(str(line["WRSOL"] or ""), str(line["WRHAB"] or ""))
            yield head["XBLNR"], head["WAERS"], line["HKONT"], amount, line["ZUONR"]


def bean_check(path):
    program = Path(sys.executable).with_name("bean-check")
    done = subprocess.run([program, "--no-cache", path], capture_output=True, text=True)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")
