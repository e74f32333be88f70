"""Labelled rows of cells, laid out within the width of a page."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from rich.cells import cell_len, chop_cells

from ifrs17.output.text import printable

WIDTH = 100
LONGEST_LABEL = 44
SHORTEST_LABEL = 28
_GAP = 2
_LONGEST_CELL = WIDTH - LONGEST_LABEL - _GAP


class Row(NamedTuple):
    """A heading has a blank line above it, and a total a rule."""

    label: str
    cells: Sequence[str] = ()
    style: Literal["line", "heading", "total"] = "line"
    depth: int = 0


def grid(
    header: Row, rows: Sequence[Row], *, left: Sequence[int] = (), above: Sequence[Row] = ()
) -> list[str]:
    """Columns that do not fit go on below, under the same labels.

    `left` are the columns of text, and `above` the header's earlier lines.
    """
    label, widths = _widths([*above, header, *rows])
    room = WIDTH - sum(_GAP + width for width in widths)
    if room >= SHORTEST_LABEL:  # wrapped labels read better than a table cut in two
        label = min(label, room)
    lines: list[str] = []
    start = 0
    while start < len(widths) or not lines:
        end = start + _fitting(label, widths[start:])
        panel = _Panel(label, [(i, widths[i], i in left) for i in range(start, end)])
        titles = [line for row in (*above, header) for line in panel.lines(row)]
        lines += [*([""] if lines else []), *titles, panel.rule(across=True)]
        for number, row in enumerate(rows):
            if row.style == "heading" and number:
                lines += [""] if row.label else []
            elif row.style == "total":
                lines.append(panel.rule(across=False))
            lines += panel.lines(row)
        start = end
    return lines


def last_columns_that_fit(header: Row, rows: Sequence[Row]) -> int:
    label, widths = _widths([header, *rows])
    return _fitting(label, widths[::-1])


def wrapped(text: str, width: int = WIDTH, hang: int = 0) -> list[str]:
    """Break at spaces where there are any. `textwrap` would count a wide character as one."""
    text = printable(text)
    if cell_len(text) <= width:
        return [text]
    lines: list[str] = []
    for word in text.split(" "):
        for piece in chop_cells(word, width - hang):
            if lines and cell_len(f"{lines[-1]} {piece}") <= width:
                lines[-1] += f" {piece}"
            else:
                lines.append(" " * hang * bool(lines) + piece)
    return lines or [""]


class _Panel(NamedTuple):
    label: int
    columns: list[tuple[int, int, bool]]

    def rule(self, *, across: bool) -> str:
        if across:
            return "-" * (self.label + sum(_GAP + width for _, width, _ in self.columns))
        return " " * self.label + "".join(" " * _GAP + "-" * w for _, w, _ in self.columns)

    def lines(self, row: Row) -> list[str]:
        indent = "  " * row.depth
        room = (self.label if row.cells else WIDTH) - len(indent)
        labels = [indent + line for line in wrapped(row.label, room, hang=2)]
        if not row.cells:
            return labels
        stacks = [(labels, self.label, True)]
        stacks += [(wrapped(row.cells[i], width), width, left) for i, width, left in self.columns]
        return [
            (" " * _GAP)
            .join(_padded(stack[n] if n < len(stack) else "", w, left) for stack, w, left in stacks)
            .rstrip()
            for n in range(max(len(stack) for stack, _, _ in stacks))
        ]


def _padded(text: str, width: int, left: bool) -> str:
    space = " " * (width - cell_len(text))
    return text + space if left else space + text


def _widths(rows: Sequence[Row]) -> tuple[int, list[int]]:
    filled = [row for row in rows if row.cells]
    label = max((2 * row.depth + cell_len(printable(row.label)) for row in filled), default=0)
    widths = [
        min(max(cell_len(printable(cell)) for cell in column), _LONGEST_CELL)
        for column in zip(*(row.cells for row in filled), strict=True)
    ]
    return min(label, LONGEST_LABEL), widths


def _fitting(label: int, widths: Sequence[int]) -> int:
    used = label
    for count, width in enumerate(widths):
        used += _GAP + width
        if used > WIDTH:
            return count
    return len(widths)
