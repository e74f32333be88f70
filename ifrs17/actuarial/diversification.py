"""The benefit of diversification between lines of business, allocated back to them (B88(a))."""

import os
from collections.abc import Mapping, Sequence
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ifrs17.actuarial import given
from ifrs17.actuarial.result import Figure, Heading, Result, Step
from ifrs17.importers.sheet import Reading, heading_key
from ledger.money import significant
from projections.basis.clock import Floats

COLUMNS = {
    "line": ("portfolio", "class", "reserving_class"),
    "reserve": ("current_estimate",),
    "risk_adjustment": (),
    "ratio": ("risk_adjustment_ratio",),
}
ALLOCATIONS = {"pro-rata": "in proportion", "marginal": "by marginal contribution"}


class Line(NamedTuple):
    name: str
    reserve: float
    risk_adjustment: float


def read_lines(path: str | os.PathLike[str], reading: Reading) -> list[Line]:
    sheet = given.table(path, COLUMNS, ("line", "reserve"), reading)
    by_ratio = "ratio" in sheet.columns
    if by_ratio == ("risk_adjustment" in sheet.columns):
        sheet.fault(sheet.header, None, "needs either risk_adjustment or ratio", "Give one of them")
        sheet.check()
    names = sheet.parsed("line", str)
    reserves, *rest = sheet.amounts(
        ["reserve"] if by_ratio else ["reserve", "risk_adjustment"], decimal=reading.decimal
    )
    risks: Sequence[Any] = given.fractions(sheet, "ratio", 0, 10) if by_ratio else rest[0]
    lines: dict[str, Line] = {}
    for row, name, reserve, risk in zip(sheet.rows, names, reserves, risks, strict=True):
        if name is None or reserve is None or risk is None:
            continue
        if _key(name) in lines:
            sheet.fault(row, "line", f"{name!r} is given twice", "Keep one row")
        if heading_key(name) in ("total", "totals", "grandtotal", "sum"):
            sheet.fault(row, "line", "is a total, which would count twice", "Delete the row")
        if reserve <= 0:
            sheet.fault(row, "reserve", "is not above zero", "Correct it, or delete the row")
        if risk < 0:
            sheet.fault(row, "risk_adjustment", "is negative", "Give zero or more")
        lines[_key(name)] = Line(
            name, float(reserve), float(risk) * (float(reserve) if by_ratio else 1)
        )
    sheet.check()
    if not any(line.risk_adjustment for line in lines.values()):
        given.refuse(None, "has no risk adjustment", "Give one above zero", sheet.source)
    return list(lines.values())


def read_correlations(
    path: str | os.PathLike[str], names: Sequence[str], reading: Reading
) -> Floats:
    """A row and a column for each line, in any order, under a corner that says `line`."""
    columns = {_key(name): name for name in names}
    corner = "line" if "line" not in names else "name"
    corners = {corner, *COLUMNS["line"]}
    sheet = reading.sheet(
        Path(path),
        lambda cell: columns.get(_key(cell)) or (corner if heading_key(cell) in corners else None),
        [corner, *names],
    )
    places: dict[str | None, int] = {}
    for place, name in enumerate(sheet.parsed(corner, lambda cell: columns.get(_key(cell), cell))):
        if places.setdefault(name, place) != place:
            sheet.fault(sheet.rows[place], corner, f"{name!r} is given twice", "Keep one row")
    for name in names:
        if name not in places:
            sheet.fault(sheet.header, corner, f"has no row for {name!r}", "Add it")
    cells = [given.fractions(sheet, name, -1, 1) for name in names]
    sheet.check()
    matrix = np.array([[column[places[name]] for column in cells] for name in names], dtype=float)
    for i, j in combinations_with_replacement(range(len(names)), 2):
        row = sheet.rows[places[names[i]]]
        if i == j and matrix[i, j] != 1:
            sheet.fault(row, names[j], "is a line's correlation with itself", "Give 1")
        elif matrix[i, j] != matrix[j, i]:
            one, other = map(significant, (matrix[i, j], matrix[j, i]))
            message = f"is {one}, but {other} the other way round"
            sheet.fault(row, names[j], message, "Make the matrix symmetric")
    sheet.check()
    if np.linalg.eigvalsh(matrix)[0] < -1e-10:
        message = "holds correlations that cannot all be true at once"
        given.refuse(None, message, "Give a positive semi-definite matrix", sheet.source)
    return matrix


def _key(name: str) -> str:
    return given.spelling(name).casefold()


def by_benefit(lines: Sequence[Line], benefit: float, inputs: Mapping[str, Any]) -> Result:
    amounts = np.array([line.risk_adjustment for line in lines]) * (1 - benefit)
    how = "Diversified = undiversified x (1 - benefit)."
    return _result("A stated benefit, allocated in proportion", inputs, lines, amounts, how, [])


def by_correlation(
    lines: Sequence[Line], matrix: Floats, allocation: str, inputs: Mapping[str, Any]
) -> Result:
    alone = np.array([line.risk_adjustment for line in lines])
    products = matrix * np.outer(alone, alone)
    shares = products.sum(axis=1)
    total = float(np.sqrt(max(shares.sum(), 0)))
    if allocation == "marginal" and total:
        amounts, how = shares / total, "Diversified = the line's sum above / the diversified total."
        for line, amount in zip(lines, amounts, strict=True):
            if amount < 0:
                message = f"marginal gives {line.name!r} a negative risk adjustment"
                given.refuse("allocation", message, "Use pro-rata")
    else:
        amounts, how = alone * total / alone.sum(), "Diversified = undiversified x (1 - benefit)."
    covariances = Step(
        "correlations",
        "Aggregation",
        [
            Heading("line", "text"),
            *(Heading(f"with_{n}", "number", line.name) for n, line in enumerate(lines, 1)),
            Heading("sum"),
        ],
        [
            (line.name, *row, share)
            for line, row, share in zip(lines, matrix.tolist(), shares.tolist(), strict=True)
        ],
        "Sum = the line's risk adjustment x each line's x their correlation, added up. "
        "The diversified total is the square root of the total.",
        ["Total", *[None] * len(lines), shares.sum()],
    )
    method = f"A correlation matrix, allocated {ALLOCATIONS[allocation]}"
    return _result(method, inputs, lines, amounts, how, [covariances])


def _result(
    method: str,
    inputs: Mapping[str, Any],
    lines: Sequence[Line],
    amounts: Floats,
    how: str,
    before: Sequence[Step],
) -> Result:
    def row(name: str, reserve: float, alone: float, amount: float) -> tuple[Any, ...]:
        return name, reserve, alone / reserve, alone, amount / reserve, amount

    reserve = sum(line.reserve for line in lines)
    alone, total = sum(line.risk_adjustment for line in lines), float(amounts.sum())
    allocated = Step(
        "lines",
        "Allocation",
        [
            Heading("line", "text"),
            Heading("reserve"),
            Heading("undiversified_ratio", "ratio"),
            Heading("undiversified"),
            Heading("ratio", "ratio", "Diversified ratio"),
            Heading("risk_adjustment", "amount", "Diversified"),
        ],
        [row(*line, amount) for line, amount in zip(lines, amounts.tolist(), strict=True)],
        how,
        row("Total", reserve, alone, total),
    )
    figures = [
        Figure("reserve", reserve),
        Figure("undiversified", alone, label="Undiversified risk adjustment"),
        Figure("benefit", 1 - total / alone, "ratio", "Diversification benefit"),
        Figure("risk_adjustment", total),
        Figure("ratio", total / reserve, "ratio", "As a share of the reserve"),
    ]
    title = "Diversified risk adjustment"
    return Result(
        title, f"{method} (B88(a))", inputs, figures, [*before, allocated], summary=allocated
    )
