"""Where a table lies in a file: its sheet or delimiter, its header and its rows."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import islice
from operator import attrgetter, itemgetter
from pathlib import Path

from ifrs17.importers.sheet import limits, spill, totals
from ifrs17.importers.sheet.formulas import RECALCULATE, UNCALCULATED
from ifrs17.importers.sheet.grids import Grid, grids_of
from ifrs17.importers.sheet.header import WIDE, Header, Naming, find_header, heading_key, unnamed
from ifrs17.importers.sheet.row import Row, cell_name
from ifrs17.importers.sheet.selection import Selection, Where
from ifrs17.importers.sheet.spill import Scratch, Spill
from ledger.problems import Problem, Refused

__all__ = ["WIDE", "Layout", "Naming", "Search", "find_layout", "heading_key"]

# With a delimiter in it, the line may be a row that was saved another way.
_SENTENCE = re.compile(r"(?=[^\W\d]{2,}:|.*[^\W\d]{2} [^\W\d]{2})[^,;|\t]*")


@dataclass(frozen=True)
class Search:
    """
    tab: the sheet to read. Without it, the one named `usual_tab`, or else the only one that fits.
    may_head: tells a header from data, where both hold numbers.
    ragged: rows may stop short, as a triangle's do.
    numbered: the periods may lie across it, under headings such as Values0 and Values1.
    encoding: that of a text file.
    where: which rows are read.
    scratch: where the rows of a long table go. Without it they are all held in memory.
    """

    tab: str | None = None
    usual_tab: str = ""
    may_head: Callable[[list[str]], bool] | None = None
    ragged: bool = False
    numbered: bool = False
    encoding: str | None = None
    where: Where = field(default_factory=dict)
    scratch: Scratch | None = None


@dataclass
class Layout:
    """`misfits` are the rows that `problems` are about. `remarks` are those under the header.

    `notes` tell the user what was guessed or left out, so every caller passes them on.
    A long table has its rows in `spill`, and none in `rows`.
    """

    source: str
    delimiter: str | None
    header: Row
    preamble: list[Row] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    totals: list[Row] = field(default_factory=list)
    misfits: list[Row] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    remarks: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    spill: Spill | None = None
    # By column: its labels, and for each part the sums of its amounts between the totals rows.
    labels: dict[int, set[str]] = field(default_factory=dict)
    sums: dict[int, dict[int, list[Decimal]]] = field(default_factory=dict)

    @property
    def captions(self) -> list[str]:
        """The titles and the footnotes."""
        return [" ".join(filter(None, row.cells)) for row in (*self.preamble, *self.remarks)]


def find_layout(path: Path, naming: Naming, search: Search, wanted: str) -> Layout:
    """The header is the row that names the most known columns. `wanted` says which those are."""
    with grids_of(path, search.encoding) as grids:
        found = []
        for grid in _chosen(grids, search, str(path)):
            top = islice(grid.peek(), limits.DEEPEST_HEADER)
            if header := find_header(top, naming, search.may_head, search.numbered):
                found.append((header, grid))
        if not found:
            raise Refused(Problem("is empty", wanted, source=str(path)))
        header, grid = max(found, key=lambda each: each[0].score)
        if not (best := header.score):
            widest = max((h.row.cells for h, _ in found), key=len)
            seen = ", ".join(filter(None, widest))
            message = f"has no header row that fits. It starts with {seen!r:.200}"
            raise Refused(Problem(message, wanted, source=str(path)))
        rivals = [g.tab for h, g in found if g.tab and h.score >= min(best, max(2, best - 1))]
        if rivals[1:]:
            remedy = f"Choose one with --sheet: {', '.join(rivals)}"
            raise Refused(Problem("has several sheets that fit", remedy, source=str(path)))
        source = f"{path}, sheet {grid.tab}" if grid.tab else str(path)
        header = _with_names(header, naming)
        layout = Layout(source, grid.delimiter, header.row)
        _fill(layout, header, _limited(grid.rows(), len(header.row.cells), source), search)
        layout.notes += grid.notes
    if UNCALCULATED in header.row.cells:
        cell = cell_name(header.row.cells.index(UNCALCULATED), header.row.line)
        message = f"has a formula with no result as a heading, in {cell}"
        raise Refused(Problem(message, RECALCULATE, source=source, row=header.row.line))
    if search.where and (layout.rows or layout.spill):
        selection = Selection(search.where, header.row, source)
        # The file's totals are of all its rows.
        layout.rows, layout.totals = list(filter(selection.takes, layout.rows)), []
        if whole := layout.spill:
            layout.spill = whole.of(list(filter(selection.takes, rows)) for rows in whole.blocks())
        layout.notes.append(selection.finished())
    return layout


def _chosen(grids: list[Grid], search: Search, source: str) -> list[Grid]:
    name = search.tab or search.usual_tab
    named = [grid for grid in grids if grid.tab and grid.tab == name] or [
        grid for grid in grids if grid.tab and name and heading_key(grid.tab) == heading_key(name)
    ]
    if search.tab and not named:
        tabs = ", ".join(grid.tab for grid in grids if grid.tab)
        remedy = f"Give --sheet one of {tabs}" if tabs else "Leave out --sheet"
        raise Refused(Problem(f"has no sheet {search.tab!r}", remedy, source=source))
    return named or [grid for grid in grids if not grid.hidden]


def _with_names(header: Header, naming: Naming) -> Header:
    """A column with no heading can be asked for by its place."""
    cells = [
        unnamed(index) if not cell and naming(unnamed(index)) else cell
        for index, cell in enumerate(header.row.cells[: limits.MOST_COLUMNS + 1])
    ]
    return header._replace(row=Row(header.row.line, cells))


def _limited(rows: Iterator[Row], width: int, source: str) -> Iterator[Row]:
    cells = 0
    for count, row in enumerate(rows):
        cells += width if (size := len(row.cells)) < width else size
        if size > limits.MOST_COLUMNS:
            message = f"has more than {limits.MOST_COLUMNS:,} columns"
        elif count > limits.MOST_ROWS or cells > limits.MOST_CELLS:
            message = f"is past {limits.MOST_ROWS:,} rows or {limits.MOST_CELLS:,} cells"
        else:
            yield row
            continue
        raise Refused(Problem(message, "Split the file", source=source, row=row.line))


def _fill(layout: Layout, found: Header, unread: Iterator[Row], search: Search) -> None:
    header, parts = layout.header, [part.cells for part in found.parts]
    width = max(index for index, cell in enumerate(header.cells, 1) if cell)
    widest, kept = 0, list[Row]()
    for rows, is_last in _blocks(unread, spill.rows_in_part(width) if search.scratch else None):
        # Some programs end every row with a delimiter. One row that does so alone has shifted.
        if not (widest and kept):
            usual = Counter(len(row.cells) for row in rows if row.line > header.line)
            widest = max([len(header.cells), *(cells for cells, _ in usual.most_common(1))])
        end = _footer_start(rows) if is_last and width > 1 else len(rows)
        layout.remarks += rows[end:]
        start = bisect(rows, header.line, hi=end, key=attrgetter("line"))
        plain = rows[start:end] if _are_plain(rows[start:end], width, parts) else []
        for row in rows[: end - len(plain)]:
            if row.line < found.parts[0].line:
                layout.preamble.append(row)
            elif row.line <= header.line or row.cells in parts:
                continue
            elif _is_remark(row):
                layout.remarks.append(row)
            elif totals.is_labelled(row, kept[-1] if kept else None):
                layout.totals.append(_fitted(row, width))
            elif len(row.cells) == width:
                kept.append(row)
            elif layout.delimiter and (fault := _misfit(row, widest, width, search.ragged)):
                layout.misfits.append(row)
                layout.problems.append(Problem(*fault, source=layout.source, row=row.line))
            else:
                kept.append(_fitted(row, width))
        kept += plain
        if search.scratch and kept[1:] and (layout.spill or not is_last):
            layout.spill = layout.spill or Spill(search.scratch)
            layout.spill.add(kept[:-1])
            del kept[:-1]
    layout.preamble += [banner for banner in found.banners if any(banner.cells)]
    if kept and totals.sums_up(kept[-1], layout.spill or kept[:-1]):
        layout.totals.append(kept.pop())
    if layout.spill:
        layout.spill.add(kept)
    else:
        layout.rows = kept


def _are_plain(rows: list[Row], width: int, headers: list[list[str]]) -> bool:
    """True only if none of them is a heading, a remark, a total or a misfit."""
    cells = list(map(attrgetter("cells"), rows))
    firsts = set(map(itemgetter(0), cells))
    return (
        set(map(len, cells)) == {width}
        and firsts.isdisjoint(["", *(header[0] for header in headers)])
        and not totals.holds_any(firsts, ("# ", *totals.STEMS))
    )


def _blocks(rows: Iterator[Row], size: int | None) -> Iterator[tuple[list[Row], bool]]:
    """Each with whether it is the last, which is never shorter than the others."""
    block = list(islice(rows, size))
    while len(following := list(islice(rows, size))) == size:
        yield block, False
        block = following
    yield block + following, True


def _footer_start(rows: list[Row]) -> int:
    """Sentences under the totals row or an empty one, such as who ran the report."""
    end = len(rows)
    while end and " " in rows[end - 1].cells[0] and not any(rows[end - 1].cells[1:]):
        end -= 1
    if not 0 < end < len(rows):
        return len(rows)
    apart = rows[end].line > rows[end - 1].line + 1 and all(
        _SENTENCE.fullmatch(row.cells[0]) for row in rows[end:]
    )
    return end if apart or totals.is_labelled(rows[end - 1]) else len(rows)


def _fitted(row: Row, width: int) -> Row:
    short = width - len(row.cells)
    return Row(row.line, row.cells[:width] + [""] * short) if short else row


def _is_remark(row: Row) -> bool:
    return row.cells[0].startswith("# ") and not any(row.cells[1:])


def _misfit(row: Row, widest: int, named: int, ragged: bool) -> tuple[str, str] | None:
    """A stray delimiter shifts every later cell, so the row cannot be trusted."""
    if len(row.cells) < named and not ragged:
        remedy = "Complete the row, or delete it if it is a note"
    elif any(row.cells[named:]) or len(row.cells) > widest:
        remedy = "Put double quotes round any value that holds the delimiter"
    else:
        return None
    return f"has {len(row.cells)} cell(s), but the header has {named}", remedy
