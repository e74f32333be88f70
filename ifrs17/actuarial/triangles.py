"""A triangle from a file, through the importers' readers.

Of a file with both paid and incurred claims, the paid ones are used. Numbered origins are as long
as a step of development, or are years where that has no unit.
"""

import datetime as dt
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from ifrs17.actuarial.given import refuse, unused
from ifrs17.actuarial.reserving import Paid
from ifrs17.importers.schedule_p.triangles import company_code, read_accident_years
from ifrs17.importers.sheet import Reading
from ifrs17.importers.sheet.periods import month_number
from ifrs17.importers.triangle import Triangle, read_triangle
from ledger.problems import Problem, Refused
from projections.basis.clock import Floats

MOST_PERIODS = 400
_MAPPED = re.compile(r"--(?:column (\w+)=(\w*)|(date-order|as-at|year-start)( [\d-]{5})?)")
_CHOOSER = "--portfolio", "--line"


def read_paid(path: str | os.PathLike[str], options: Mapping[str, Any]) -> Paid:
    source, rest = os.fspath(path), dict(options)
    company, line = rest.pop("company", None), rest.pop("line", None)
    if company is not None:
        reading = Reading(rest.pop("decimal", None), rest.pop("encoding", None))
        unused("on a Schedule P file", **rest)
        return _schedule_p(source, str(company), line, reading)
    triangle = _read(source, rest | {"portfolio": line})
    months, rows = triangle.periods[0].months, []
    for origin, period, days, amounts in zip(
        triangle.origins, triangle.periods, triangle.valued, triangle.values, strict=True
    ):
        ages = [month_number(day) - month_number(period.start) + 1 for day in days]
        if period.months != months or any(age % months for age in ages):
            message = f"origin {origin} is not valued every {months} month(s) from its start"
            refuse(None, message, "Give origin and development periods of one length", source)
        rows.append({age // months - 1: total for age, total in zip(ages, amounts, strict=True)})
    places = [month_number(period.start) // months for period in triangle.periods]
    values = _square(source, triangle.origins, places, rows)
    if triangle.incremental:
        _fill_nil_increments(values, max(n + max(row) for n, row in enumerate(rows)))
    valued = None if triangle.numbered else max(days[-1] for days in triangle.valued)
    incurred = triangle.measure == "incurred"
    return Paid(source, triangle.origins, months, values, valued, triangle.notes, incurred)


def _fill_nil_increments(values: Floats, last_diagonal: int) -> None:
    for place, row in enumerate(values):
        for age in np.flatnonzero(np.isnan(row[: last_diagonal - place + 1])):
            row[age] = row[age - 1] if age else 0


def _read(source: str, options: Mapping[str, Any]) -> Triangle:
    try:
        triangle = read_triangle(source, **options)
    except Refused as refusal:
        remedy = refusal.problems[0].remedy
        if not remedy.startswith("Give --measure"):
            raise _reworded(refusal, source) from None
        measure = next((each for each in ("paid", "incurred") if each in remedy), None)
        if measure is None:
            refuse(None, "has no paid or incurred claims", "Give a triangle of either", source)
        return read_triangle(source, **options, measure=measure)
    if triangle.measure == "outstanding":
        refuse(None, "holds case reserves alone", "Give paid or incurred claims", source)
    return triangle


def _reworded(refusal: Refused, source: str) -> Refused:
    """In this command's options: --portfolio is where the estimate is booked."""
    with suppress(Refused):
        read_accident_years(Path(source))
        return Refused(Problem("is needed for a Schedule P file", "Give a GRCODE", "company"))
    return Refused(
        replace(problem, remedy=_MAPPED.sub(_in_a_map, problem.remedy).replace(*_CHOOSER))
        for problem in refusal.problems
    )


def _in_a_map(option: re.Match[str]) -> str:
    if option[1]:
        return f"a --map file's [columns] {option[1]}"
    value = f' = "{option[4].strip()}"' if option[4] else ""
    return f"a --map file's {option[3].replace('-', '_')}{value}"


def _schedule_p(source: str, company: str, line: str | None, reading: Reading) -> Paid:
    try:
        code = company_code(company)
    except ValueError:
        refuse("company", f"{company!r:.60} is not an NAIC code", "Give its digits, such as 669")
    years = [year for year in read_accident_years(Path(source), reading) if year.company == code]
    if not years:
        refuse("company", f"{source} has no company {code}", "Give one of its GRCODE values")
    lines = sorted({year.line_of_business for year in years})
    if line not in lines and (line or lines[1:]):
        message = f"company {code} has no such line" if line else "is needed to choose a triangle"
        refuse("line", message, f"Give one of {', '.join(lines)}")
    years = [year for year in years if year.line_of_business == (line or lines[0])]
    origins = [str(year.year) for year in years]
    rows = [dict(enumerate(each.paid for each in year.valuations)) for year in years]
    values = _square(source, origins, [year.year for year in years], rows)
    valued = dt.date(max(year.valuations[-1].year for year in years), 12, 31)
    return Paid(source, origins, 12, values, valued, reading.notes)


def _square(
    source: str, origins: Sequence[str], places: Sequence[int], rows: list[dict[int, Decimal]]
) -> Floats:
    """`rows` has each origin's totals by age, counted from 0."""
    for n, origin in enumerate(origins):
        if places[n] != places[0] + n:
            message = f"has no origin just before {origin}"
            refuse(
                None, message, "Give every origin, with zeros for one that had no claims", source
            )
    if len(rows) > MOST_PERIODS:
        refuse(None, f"has {len(rows)} origins", f"Keep to {MOST_PERIODS}", source)
    values = np.full((len(rows), max(map(max, rows)) + 1), np.nan)
    for place, row in enumerate(rows):
        values[place, list(row)] = [float(amount) for amount in row.values()]
    return values
