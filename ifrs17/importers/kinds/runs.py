"""The runs of a model that one file holds: each is a step of the analysis of change."""

import re
from collections import Counter

from ifrs17.importers.sheet import heading_key
from ifrs17.importers.table import Entry, Table

_NUMBER = re.compile(r"(?:run[ _-]?|r)?0*(\d{1,4})(?:[.,]0+)?", re.IGNORECASE)
_CAUSES = {
    "non_financial": "nonfinancial noneconomic operating demographic",
    "financial": "financial economic market",
    "discretionary": "discretionary discretion",
}
_CAUSE_OF = {word: cause for cause, words in _CAUSES.items() for word in words.split()}


def take_options(table: Table) -> None:
    """An option stands over its column. A column that names one run for the file orders none."""
    options = table.options
    if table.has("run") and "run" not in options.columns:
        names = table.sheet.distinct(table.sheet.columns[table.columns["run"][0]])
        if len(names) == 1 and not _NUMBER.fullmatch(min(names)):
            del table.columns["run"]
    for name in ("run", "label", "cause"):
        table.fix(name, getattr(options, name))


def numbered_runs(table: Table, entries: list[Entry]) -> list[Entry]:
    """Gives each row its run's number. Runs that have only a label come in the file's order."""
    entries = [entry for entry in entries if _is_read(table, entry)]
    if not table.has("run") and table.options.label is None:
        _number_by_label(table, [entry for entry in entries if entry["label"]])
    firsts: dict[tuple[object, ...], Entry] = {}
    kept = []
    for entry in entries:
        run = tuple(entry[name] for name in ("contract", "group", "valued", "run"))
        first = firsts.setdefault(run, entry)
        if name := next((n for n in ("label", "cause") if first[n] != entry[n]), None):
            message = f"{entry[name]!r:.60} differs from line {first.row.line}, of the same run"
            remedy = f"Give each {name} its own run, or leave it unread with --column {name}="
            table.fault(entry, name, message, remedy)
        else:
            kept.append(entry)
    return kept


def _number_by_label(table: Table, entries: list[Entry]) -> None:
    lines = table.parts.shared("first lines of runs", dict[tuple[object, str], int])
    for entry in entries:
        run = entry["valued"], entry["label"]
        lines[run] = min(lines.get(run, entry.row.line), entry.row.line)
    numbers, counts = {}, Counter[object]()
    for run in sorted(lines, key=lines.__getitem__):
        counts[run[0]] += 1
        numbers[run] = table.parts.presumed(run, counts[run[0]])
    for entry in entries:
        entry.values["run"] = numbers[entry["valued"], entry["label"]]


def _is_read(table: Table, entry: Entry) -> bool:
    if (run := entry["run"]) is not None:
        if (found := _NUMBER.fullmatch(run)) is None:
            remedy = (
                f"Give --column run= and --column label={table.heading('run')!r} if the runs "
                "follow each other, or pick one scenario with --where"
            )
            table.need(f"has the run {run!r:.60}, which is no number from 0 to 9999", remedy)
            return False
        entry.values["run"] = int(found[1])
    if (cause := entry["cause"]) is not None:
        entry.values["cause"] = _CAUSE_OF.get(heading_key(cause))
        if entry["cause"] is None:
            remedy = f"Translate it in a map, under [values.cause], to {' or '.join(_CAUSES)}"
            table.fault(entry, "cause", f"{cause!r:.60} is not a cause of change", remedy)
            return False
    return True
