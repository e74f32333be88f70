"""Moving out: the workbook of opening balances, with which another journal can go on."""

from __future__ import annotations

import datetime as dt
import json
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ifrs17.api.base import Connected, FilePath, warn
from ifrs17.api.imports import ImportCommands
from ifrs17.api.reports import books_for, options_of
from ifrs17.api.view import view_of
from ifrs17.runs.view import View
from ledger.problems import Problem, Refused

if TYPE_CHECKING:
    from ledger.records import Record
    from projections.posting.books import Books
    from projections.reporting.move_out import Moved
    from projections.reporting.move_out.rows import Row

Names = str | Iterable[str] | None
SHEETS = (
    *("LRC", "Run-off", "Instalments", "Cash flows", "Locked-in rates", "Acquisition assets"),
    *("LIC", "Claim payments", "Development", "Reserves", "Drivers"),
    *("Ceded", "Terms", "Reserve shares", "Comparatives", "Setting"),
)
LONGEST_CELL = 32_767
_LEAVE_OUT = "Move at another year end, or choose the others with --portfolio or --group"


class MoveOutCommands(Connected):
    def move_out(
        self,
        path: FilePath,
        *,
        through: dt.date | int | str,
        portfolio: Names = None,
        group: Names = None,
        entity: Names = None,
    ) -> Path:
        """Write the balances at a year end as a workbook that `import openings` reads."""
        view = view_of(through=through, portfolio=portfolio, group=group, entity=entity)
        warn(write_move_out(self, Path(path), view), depth=1)
        return Path(path)


def write_move_out(ledger: Connected, path: Path, view: View) -> list[str]:
    """Returns warnings."""
    from ifrs17.output.saving import replacing, require_workbook_path

    require_workbook_path(path, "openings.xlsx")
    content, warnings = moved_out_workbook(ledger, view)
    with replacing(path) as file:
        file.write(content)
    return warnings


def moved_out_workbook(ledger: Connected, view: View) -> tuple[bytes, list[str]]:
    from ifrs17.output.workbook import workbook_of
    from ifrs17.runs.histories import over_histories
    from ledger.journal.verified import sound_records
    from projections.reporting.move_out import moved_out
    from projections.reporting.move_out.agreement import comparative_rows, disagreements
    from projections.reporting.move_out.merging import merged

    store = ledger._store()
    view = replace(view, known_at=(up_to := store.head().seq))
    books = books_for(ledger, view, traced=False)
    day = _year_end(view, books)
    with store.reading() as journal:
        work = partial(moved_out, day=day)
        moved = over_histories(journal, up_to, options_of(view), ledger._runner(), work)
        events = sound_records(journal, sorted({seq for each in moved for seq in each.events}))
    _require_movable(moved)
    renamed = {name: each.group for each in moved for name in each.with_terms}
    rows = merged((row for each in moved for row in each.rows), renamed)
    rows += [*comparative_rows(books), *_setting(events, moved, renamed)]
    content = workbook_of(_sheets(rows))
    refused, warnings = disagreements(books, _moved_in(content, view), rows)
    if refused:
        raise Refused(Problem(message, _LEAVE_OUT) for message in refused)
    return content, [*(f"Group {m.group!r} {text}." for m in moved for text in m.doubts), *warnings]


def _year_end(view: View, books: Books) -> int:
    from projections.basis.clock import date_of

    day = view.through.toordinal() if isinstance(view.through, dt.date) else books.through
    if view.through is None or (end := books.calendar.year(day).closes) != day:
        example = "a financial year such as 2024" if view.through is None else date_of(end)
        raise Refused(Problem("is no year end", f"Give {example}", "through"))
    return day


def _require_movable(moved: list[Moved]) -> None:
    names, problems = {each.group for each in moved}, []
    for each in moved:
        lacking = [
            f"cover for {name!r}, which is left out" for name in each.covered if name not in names
        ]
        if found := [*each.obstacles, *lacking]:
            message = f"Group {each.group!r} cannot be moved out, since it has {'; '.join(found)}"
            problems.append(Problem(message, _LEAVE_OUT))
    if problems:
        raise Refused(sorted(problems, key=str))
    if not any(each.rows for each in moved):
        raise Refused(
            Problem("There is no group to move out", "Choose a later year or other filters")
        )


def _setting(events: list[Record], moved: list[Moved], renamed: dict[str, str]) -> Iterator[Row]:
    """A portfolio goes with the model that it was measured under."""
    from projections.reporting.move_out.merging import with_new_names
    from projections.reporting.move_out.rows import Row

    models = {each.portfolio: each.model for each in moved}
    begun = {each.group for each in moved if each.rows}
    for record in events:
        body = with_new_names(record.body, renamed) | {"id": record.id}
        if body["type"] == "portfolio_defined":
            body["model"] = models.get(body["portfolio"], body["model"])
        if "contract" in body or body.get("group") in (None, *begun):
            text = json.dumps(body, ensure_ascii=False)
            if len(text) > LONGEST_CELL:
                message = f"Journal event {record.seq} is too long for a cell of a workbook"
                raise Refused(Problem(message, "Reverse it, and append it in a shorter form"))
            yield Row("Setting", {"Event": text})


def _sheets(rows: list[Row]) -> dict[str, list[list[Any]]]:
    by_sheet = defaultdict(list)
    for row in rows:
        by_sheet[row.sheet].append(row.cells)
    sheets: dict[str, list[list[Any]]] = {}
    for name in filter(by_sheet.__contains__, SHEETS):
        given = (h for cells in by_sheet[name] for h, cell in cells.items() if cell is not None)
        headings = list(dict.fromkeys([*given, *["Case reserves"] * (name == "LIC")]))
        sheets[name] = [headings, *([cells.get(h) for h in headings] for cells in by_sheet[name])]
    return sheets


def _moved_in(content: bytes, view: View) -> Books:
    """The books of an empty journal that has taken the workbook."""
    with tempfile.TemporaryDirectory() as folder, ImportCommands(":memory:") as trial:
        (path := Path(folder, "openings.xlsx")).write_bytes(content)
        try:
            trial.import_file("openings", path, actor="move-out")
        except Refused as refusal:
            raise Refused(
                Problem(
                    f"The workbook would not load: {replace(p, remedy='')}".replace(
                        f"{path}, ", ""
                    ).rstrip("."),
                    _LEAVE_OUT,
                )
                for p in refusal.problems
            ) from None
        return books_for(trial, view_of(through=view.through), traced=False)
