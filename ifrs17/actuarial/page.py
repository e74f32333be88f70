"""A result as a page for the terminal: the figures, the working, then the inputs."""

import json
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from ifrs17.actuarial.result import Heading, Kind, Result, Step, as_json
from ifrs17.output.grid import Row, grid, wrapped
from ifrs17.output.text import words
from ledger.money import significant

_FORMATS = {"amount": ",.2f", "ratio": ",.2%", "rate": ",.4%", "number": ",.4f", "count": ",.0f"}
_NARROWEST_HEADING = 11


def page_of(result: Result) -> list[str]:
    lines = [*wrapped(result.title), *wrapped(f"Method: {result.method}", hang=2)]
    figures = [
        Row(figure.label or words(figure.name), [shown(figure.value, figure.kind)])
        for figure in result.figures
        if figure.value is not None
    ]
    if figures:
        lines += ["", *grid(Row("Result", [""]), figures)]
    for step in result.working:
        lines += ["", *wrapped(step.title), *(wrapped(step.how) if step.how else []), ""]
        lines += _table(step) if step.rows else ["There is nothing to show."]
    if result.notes:
        lines += ["", "Notes", *(x for note in result.notes for x in wrapped(f"- {note}", hang=2))]
    if result.inputs:
        lines += ["", "Inputs"]
        for name, value in as_json(result.inputs).items():
            lines += wrapped(f"- {name}: {said(value)}", hang=2)
    return lines


def shown(value: Any, kind: Kind) -> str:
    value = as_json(value)
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str) or kind == "text":
        return significant(value) if isinstance(value, float) else str(value)
    text = format(value, _FORMATS[kind])
    return text if text.strip("-0.%") else text.removeprefix("-")


def _table(step: Step) -> list[str]:
    def row(cells: Sequence[Any], *, total: bool = False) -> Row:
        texts = [shown(c, h.kind) for c, h in zip(cells, step.headings, strict=True)]
        return Row(texts[0], texts[1:], "total" if total else "line")

    rows = [row(cells) for cells in step.rows]
    if step.total is not None:
        rows.append(row(step.total, total=True))
    stacks = [_stacked(heading) for heading in step.headings]
    height = max(map(len, stacks))
    levels = zip(*([""] * (height - len(stack)) + stack for stack in stacks), strict=True)
    *above, header = (Row(level[0], level[1:]) for level in levels)
    left = [i for i, heading in enumerate(step.headings[1:]) if heading.kind == "text"]
    return grid(header, rows, left=left, above=above)


def _stacked(heading: Heading) -> list[str]:
    title = heading.label or words(heading.name)
    return wrapped(title, max(_NARROWEST_HEADING, *map(len, title.split(" "))))


def said(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(
            f"{key} ({said(each)})" if isinstance(each, dict) else f"{key} {said(each)}"
            for key, each in value.items()
        )
    if isinstance(value, list):
        listed = (
            json.dumps(e, ensure_ascii=False) if isinstance(e, str) else said(e) for e in value
        )
        return f"[{', '.join(listed)}]"
    if isinstance(value, float):
        return format(Decimal(repr(value)), "f")
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
