"""Lists of cash whose amounts are all positive, with a column that says which rows come back."""

from collections.abc import Iterator

from ifrs17.importers.captions import says, words_of
from ifrs17.importers.kinds.repeats import listed
from ifrs17.importers.table import Entry, Table

_BACK = r"refund|return(?:ed)? premium|recovery|salvage|subrogation|reversal|credit note"
_NOT_CASH = r"reserves?|estimate|reinsurance"
_SIDES = ({"dr", "cr"}, {"debit", "credit"})
_MAP = 'Say which in a map, under [values.direction], as in "DR" = "refund" and "CR" = "payment"'
_NO_RESERVES = "Leave out the row, or give a reserve's balance in a column for outstanding"
_MOST_LABELS = 50


def is_back(label: str) -> bool:
    return says(_BACK, label)


def turn(table: Table, entries: list[Entry], field: str) -> list[Entry]:
    """Make the refunds in `field` negative, and give those that were not.

    Words alone never do: Recovery is also a peril.
    """
    entries = [entry for entry in entries if entry[field]]
    if not table.has("direction"):
        for heading, label in _doubts(table, entries, field):
            remedy = (
                f"Give --column direction={heading!r} if that says which way the cash went, "
                "or --column direction= if every amount has its right sign as it stands"
            )
            table.need(
                f"has {label!r} under {heading!r}, on a row that would be booked as a payment",
                _NO_RESERVES if says("reserves?", label) else remedy,
            )
        return []
    back = []
    for entry in entries:
        label = entry["direction"] or ""
        if says(_NOT_CASH, label):
            message = f"{label!r:.60} is not the insurer's own cash"
            table.fault(entry, "direction", message, _NO_RESERVES)
        elif words_of(label) in {"d", "c"}.union(*_SIDES):
            table.need("gives debits and credits, and either could be a refund", _MAP)
        elif is_back(label):
            back.append(entry)
    positive = [entry for entry in back if entry[field] > 0]
    written_positive, refunds = table.parts.counted("refunds", positive, back)
    if 0 < written_positive < refunds:
        remedy = "Write every refund as negative, and give --column direction="
        table.need("has refunds of both signs", remedy)
    for entry in positive:
        entry.values[field] = -entry[field]
    if positive:
        table.notes.append(f"Rows booked as money back: {listed([e.row.line for e in positive])}.")
    return positive


def _doubts(table: Table, entries: list[Entry], field: str) -> Iterator[tuple[str, str]]:
    if "direction" in table.options.columns:
        return
    unread = table.unread()
    own = [list({e.row.cells[index] for e in entries})[: _MOST_LABELS + 1] for index, _ in unread]
    parts = table.parts.gathered("directions", (any(e[field] < 0 for e in entries), own))
    signed = any(has_negative for has_negative, _ in parts)
    for place, (_, heading) in enumerate(unread):
        labels = sorted({label for _, columns in parts for label in columns[place]})
        if len(labels) > _MOST_LABELS:
            continue  # names, or free text
        doubtful = "reserves?" if signed else f"reserves?|{_BACK}"
        found = [label for label in labels if says(doubtful, label)]
        if not signed and set(map(str.lower, labels)) in _SIDES:
            found = labels
        if found and not says("name|insured|payee|claimant|description|cause|peril", heading):
            yield heading, max(found, key=lambda label: says("reserves?", label))
            return
