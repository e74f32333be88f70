"""Why a load clashes with an earlier one, told in terms of the file and the options."""

import json
from collections.abc import Mapping

from ifrs17.importers.imported import Imported
from ifrs17.importers.schedule_p.events import ZERO_CURVE
from ledger.problems import Problem, Refused
from ledger.records import Body
from ledger.validation.reader import Draft

_ELSEWHERE = "or load it into a new journal"


def explained(
    refusal: Refused, imported: Imported, known: Mapping[str, tuple[int, str]]
) -> Refused:
    """The journal names every event that differs. One option or figure can change thousands."""
    stored = {name: json.loads(text) for name, (_, text) in known.items()}
    clashes = [
        (draft, stored[draft.id])
        for file in imported.files
        for draft in file
        if stored.get(draft.id, draft.body) != draft.body
    ]
    for draft, earlier in clashes:
        if "model" in draft.body and _options(earlier) != _options(draft.body):
            message = f"portfolio {draft.body['portfolio']} was imported {_options(earlier)}"
            remedy = f"Give the same options, {_ELSEWHERE}"
            return Refused(Problem(message, remedy, source=draft.source))
    changed: dict[tuple[str, int], Problem] = {}
    for draft, earlier in clashes:
        if problem := _changed_figure(draft, earlier):
            changed.setdefault((draft.source, draft.row), problem)
    if changed:
        return Refused(changed[place] for place in sorted(changed))
    if clashes:
        message = "gives other payment patterns than the file imported before: its rows differ"
        remedy = f"Give a file with the same companies and past years, {_ELSEWHERE}"
        return Refused(Problem(message, remedy, source=clashes[0][0].source))
    return refusal


def _options(portfolio: Body) -> str:
    curve = "without" if portfolio.get("curve") == ZERO_CURVE else "with"
    ratio = portfolio.get("meta", {}).get("risk_adjustment", "0")
    adjustment = "without --risk-adjustment" if ratio == "0" else f"with --risk-adjustment {ratio}"
    return f"{curve} --curve and {adjustment}"


def _changed_figure(draft: Draft, earlier: Body) -> Problem | None:
    fields = sorted(
        name
        for name in {*earlier, *draft.body} - {"payments"}
        if earlier.get(name) != draft.body.get(name)
    )
    if not fields:
        return None
    message = f"differs from what was imported before, in {', '.join(fields)} of event {draft.id}"
    return Problem(
        message, f"Restore the earlier figures, {_ELSEWHERE}", None, draft.source, draft.row
    )
