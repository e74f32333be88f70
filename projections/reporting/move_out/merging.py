"""All the groups' rows as one workbook. A treaty may be measured apart from what it covers."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from ledger.records import Body
from projections.reporting.move_out.claims import PAID_BEFORE
from projections.reporting.move_out.rows import Row


def merged(rows: Iterable[Row], renamed: Mapping[str, str]) -> list[Row]:
    """`renamed` gives the group that each contract with terms of its own has become."""
    found: list[Row] = []
    claims: set[tuple[str, str]] = set()
    for sheet, cells in sorted(rows, key=lambda row: row.cells["Group"]):
        if sheet == "Terms":
            cells = cells | {"Terms": json.dumps(with_new_names(cells["Terms"], renamed))}
        if sheet in ("LIC", PAID_BEFORE):
            if (key := (cells["Group"], cells["Claim"])) in claims:
                continue  # Several layers need it.
            claims.add(key)
        found.append(Row(sheet, dict(cells)))
    _take_out_single_claims(found)
    return [Row("LIC", row.cells) if row.sheet == PAID_BEFORE else row for row in found]


def _take_out_single_claims(rows: list[Row]) -> None:
    """What a claim's own row says was paid is no longer part of its accident year's row."""
    years: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for sheet, cells in rows:
        years[cells["Group"]] += [cells] * (sheet == PAID_BEFORE)
    for cells in (cells for sheet, cells in rows if sheet == "LIC" and cells.get("Paid to date")):
        earlier = (each for each in years[cells["Group"]] if each["Occurred"] <= cells["Occurred"])
        max(earlier, key=lambda each: each["Occurred"])["Paid to date"] -= cells["Paid to date"]


def with_new_names(terms: Body, renamed: Mapping[str, str]) -> dict[str, Any]:
    found = dict(terms)
    if "inuring" in terms:
        found["inuring"] = [renamed.get(name, name) for name in terms["inuring"]]
    if "paired_with" in terms:
        found["paired_with"] = renamed.get(terms["paired_with"], terms["paired_with"])
    return found
