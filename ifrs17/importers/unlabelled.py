"""Columns that a program saved without a heading of any meaning, as pandas and R do."""

from ifrs17.importers.sheet import Sheet
from ifrs17.importers.sheet.header import WIDE, is_unnamed, numbered_columns, unnamed


def take_numbered(sheet: Sheet, what: str) -> tuple[str, list[str]]:
    """The prefix and the columns of a run such as Values0, Values1. `what` is what they count."""
    taken = set(sheet.columns.values())
    cells = ["" if index in taken else cell for index, cell in enumerate(sheet.header.cells)]
    runs = numbered_columns(cells)
    if len(runs) > 1:
        firsts = " and ".join(repr(cells[places[0]]) for places in runs.values())
        message = f"has several runs of numbered columns, from {firsts:.200}"
        sheet.fault(sheet.header, None, message, f"Keep only the one that counts the {what}s")
    if len(runs) != 1:
        return "", []
    [(prefix, places)] = runs.items()
    columns = {f"{WIDE}:{cells[index]}": index for index in places}
    sheet.columns |= columns
    sheet.notes.append(
        f"The columns {cells[places[0]]} to {cells[places[-1]]} are read as {what}s."
    )
    return prefix, list(columns)


def first_unnamed(sheet: Sheet, unread: list[tuple[int, str]]) -> int | None:
    """The place of a saved index: the first column, if it has values and no heading."""
    places = (index for index, heading in unread if is_unnamed(heading))
    return next((index for index in places if any(sheet.distinct(index))), None)


def take_unnamed(sheet: Sheet, index: int, name: str) -> list[str]:
    # The other parts of a long file share the header, and must find it as it was.
    cells = [unnamed(index) if at == index else cell for at, cell in enumerate(sheet.header.cells)]
    sheet.header, sheet.columns[name] = sheet.header._replace(cells=cells), index
    return [name]
