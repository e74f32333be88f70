"""A group or contract lies in one portfolio, so a name under two must never be taken for one."""

from collections.abc import Iterable

from ifrs17.importers.known import Known
from ifrs17.importers.names import name_key
from ifrs17.importers.table import Entry, Table

Homes = dict[str, tuple[str, int]]
"""By name, the portfolio and the line of its first row."""


def require_one_home(table: Table, entries: Iterable[Entry], target: str) -> None:
    """Refuses a name that the file lists under two portfolios. `target` is its field."""
    firsts = first_homes(table, target)
    for entry in entries:
        check_one_home(table, firsts, entry, target)


def first_homes(table: Table, target: str) -> Homes:
    """A contract's rows are all in one part of a long file, but a group's need not be."""
    return table.parts.shared("homes", Homes) if target == "group" else {}


def check_one_home(table: Table, firsts: Homes, entry: Entry, target: str) -> None:
    """`firsts` gathers the first row of each name."""
    if entry[target] and entry["portfolio"]:
        home, line = firsts.setdefault(entry[target], (entry["portfolio"], entry.row.line))
        if name_key(home) != name_key(entry["portfolio"]):
            table.need(
                f"has the {target} {entry[target]!r} under two portfolios: {home!r} "
                f"on line {line}, and {entry['portfolio']!r} on line {entry.row.line}",
                _remedy(table, target, entry),
                once=f"one portfolio for each {target}",
            )


def require_own_home(table: Table, known: Known, entry: Entry, target: dict[str, str]) -> None:
    """Refuses a row whose portfolio is not the one that its target has in the journal."""
    home, stated = known.portfolio_of(target), entry["portfolio"]
    if home is None or stated is None or name_key(stated) == name_key(home["portfolio"]):
        return
    [(field, name)] = target.items()
    message = f"{name!r} is a {field} of portfolio {home['portfolio']!r}, not of {stated!r}"
    table.fault(entry, field, message, _remedy(table, field, entry))


def _remedy(table: Table, target: str, entry: Entry) -> str:
    example = f"{entry['portfolio']}/{entry[target]}"
    own = f"Give each portfolio's {target} its own name, such as {example}"
    if table.sheet.columns[table.columns["portfolio"][0]] >= table.width:
        return f"{own}, or correct --portfolio"
    heading = table.heading("portfolio")
    if "portfolio" in heading.casefold():
        return own
    return f"{own}. If {heading!r} holds no portfolios, give --column portfolio="
