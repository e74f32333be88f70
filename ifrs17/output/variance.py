"""The variance report as a page: its sentences, its lines by cause, and what lies behind each."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal, localcontext
from itertools import groupby
from typing import Literal, NamedTuple

from ifrs17.output.grid import Row, grid, wrapped
from ifrs17.output.text import accounting, counted, day, words
from ledger.money import EXACT
from projections.basis.clock import date_of
from projections.reporting.table import Table
from projections.reporting.variance import table as rows
from projections.reporting.variance.causes import LABELLED, TITLES
from projections.reporting.variance.figures import POSITION_LINES

MOST_GROUPS = 3
_TITLES: dict[str, str] = {name: title for name, title in TITLES.items()}  # noqa: C416
_TOTALS = ("insurance_service_result", "profit")
_SIDES = ("Actual ", "Compared ", "Difference ")
_SIGNS = "Expenses, losses, assets and falls in a liability are in brackets."


class VarianceLine(NamedTuple):
    """`amounts` are actual, compared and their difference. It may be of one `group` or `claim`."""

    label: str
    amounts: Sequence[Decimal | None] = ()
    style: Literal["line", "heading", "total"] = "line"
    depth: int = 0
    group: str = ""
    claim: str = ""


def page_of_variance(table: Table, said: Sequence[str], *, everything: bool) -> list[str]:
    assert isinstance(table, rows.Variance)
    days = " to ".join(day(date_of(each)) for each in (table.span.opens + 1, table.span.closes))
    lines: list[str] = []
    for (entity, currency), found in groupby(table.found, key=lambda row: row[:2]):
        title = f"Variance{f' of {entity}' * bool(entity)}, in {currency}: {days}"
        lines += [*["", ""] * bool(lines), *wrapped(f"{title}, against {table.against}."), _SIGNS]
        lines += said
        own = list(found)
        lines += ["", *(line for row in own if row.text for line in wrapped(row.text, hang=2))]
        for heading, body in tables_of(own, everything):
            lines += ["", *grid(Row(heading, _SIDES), list(map(_printed, body)))]
    return lines if everything else [*lines, "", "See every detail with --all or --format csv."]


def _printed(line: VarianceLine) -> Row:
    cells = ["" if amount is None else accounting(amount) for amount in line.amounts]
    return Row(line.label, cells, line.style, line.depth)


def tables_of(found: Sequence[rows.Row], everything: bool) -> list[tuple[str, list[VarianceLine]]]:
    """One entity's, each with its title, for the terminal and the browser alike."""
    result = [row for row in found if row.line not in POSITION_LINES]
    balances = [row for row in found if row.line in POSITION_LINES]
    with localcontext(EXACT):
        tables = {
            "By line": list(_by_line(result, everything)),
            "Profit, by cause and group": list(_by_group(result, everything)),
            "Largest claims, undiscounted": list(_claims(result)),
            "Closing balances": list(_by_line(balances, everything)),
        }
    return [(title, lines) for title, lines in tables.items() if lines]


def _cause(row: rows.Row, *, detailed: bool = False) -> str:
    detail = row.detail.replace("_", " ") if row.cause == "catch_up" else row.detail
    is_shown = detail and (detailed or row.cause in LABELLED)
    return f"{_TITLES[row.cause]}: {detail}" if is_shown else _TITLES[row.cause]


def _gathered(
    found: Iterable[rows.Row], label: Callable[[rows.Row], str]
) -> dict[str, list[rows.Row]]:
    gathered = defaultdict(list)
    for row in found:
        gathered[label(row)].append(row)
    return gathered


def _difference(found: Iterable[rows.Row]) -> Decimal:
    return sum((row.difference or Decimal(0) for row in found), Decimal(0))


def _cells(found: Sequence[rows.Row]) -> list[Decimal | None]:
    columns = zip(*((row.actual, row.compared, row.difference) for row in found), strict=True)
    return [None if None in each else sum(each, Decimal(0)) for each in columns]


def _by_line(found: Sequence[rows.Row], everything: bool) -> Iterator[VarianceLine]:
    for line in (row for row in found if row.part == "line"):
        is_total = line.line in _TOTALS
        yield VarianceLine(words(line.line), _cells([line]), "total" if is_total else "line")
        causes = (r for r in found if r.part == "cause" and r.line == line.line and not is_total)
        for label, own in _gathered(causes, lambda row: _cause(row, detailed=everything)).items():
            if any(row.difference or row.actual for row in own):
                yield VarianceLine(label, _cells(own), depth=1)


def _by_group(found: Sequence[rows.Row], everything: bool) -> Iterator[VarianceLine]:
    parts = (row for row in found if row.part == "group" and row.line == "profit")
    for label, own in sorted(
        _gathered(parts, _cause).items(), key=lambda each: -abs(_difference(each[1]))
    ):
        named = _gathered((row for row in own if row.portfolio), lambda r: r.group or r.portfolio)
        groups = [each for each in named.items() if _difference(each[1])]
        groups.sort(key=lambda each: -abs(_difference(each[1])))
        if groups or _difference(own):
            yield VarianceLine(label, _cells(own))
        # One more is shown by its name, which takes no more room than counting it.
        shown = len(groups) if everything or len(groups) == MOST_GROUPS + 1 else MOST_GROUPS
        for name, each in groups[:shown]:
            yield VarianceLine(name, [None, None, _difference(each)], depth=1, group=each[0].group)
        if rest := [row for _, each in groups[shown:] for row in each]:
            more = counted(len(groups) - shown, "smaller part")
            yield VarianceLine(more, [None, None, _difference(rest)], depth=1)


def _claims(found: Sequence[rows.Row]) -> Iterator[VarianceLine]:
    for label, own in _gathered((row for row in found if row.part == "claim"), _cause).items():
        yield VarianceLine(label, style="heading")
        for row in own:
            yield VarianceLine(
                f"{row.claim}, in {row.group}", _cells([row]), depth=1, claim=row.claim
            )
