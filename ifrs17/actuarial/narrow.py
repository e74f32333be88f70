"""Wide working made to fit a terminal. JSON and DataFrames keep every column."""

from dataclasses import replace

from ifrs17.actuarial.result import Heading, Result, Step
from ifrs17.output.text import words

# These say which row it is, so they are joined: a table in two parts repeats only its first column.
_KEYS = ("period_end", "year_end", "shock", "currency", "kind", "portfolio", "group", "scenario")
_MAY_BE_NIL = ("oci", "reinsurance_result", "loss_component", "entity_share", "shocked_on")


def narrowed(result: Result) -> Result:
    return replace(result, working=[_narrowed(step) for step in result.working])


def _narrowed(step: Step) -> Step:
    if not step.rows or step.total is not None:
        return step
    names = [heading.name for heading in step.headings]
    columns = dict(zip(names, zip(*step.rows, strict=True), strict=True))
    title, left_out = step.title, {"portfolio"} if "group" in names else set()
    if len(set(columns.get("currency", ()))) == 1:
        title, left_out = f"{title} ({columns['currency'][0]})", left_out | {"currency"}
    if set(columns.get("kind", ())) == {"issued"}:
        left_out.add("kind")
    for name, cells in columns.items():
        is_minor = name in _MAY_BE_NIL or (name.startswith("csm_") and "period_end" in names)
        if is_minor and not any(cells):
            left_out.add(name)
    keys = [name for name in names if name in _KEYS and name not in left_out]
    if not keys or keys[0] != names[0]:
        return step
    rest = [each for each in step.headings if each.name not in {*keys, *left_out}]
    if "kind" in keys:
        columns["kind"] = tuple(kind.removeprefix("reinsurance_") for kind in columns["kind"])
    parts = [list(map(str, columns[key])) for key in keys]
    padded = [[cell.ljust(max(map(len, part))) for cell in part] for part in parts]
    firsts = ["  ".join(cells) for cells in zip(*padded, strict=True)]
    first = Heading(keys[0], "text", words(", ".join(keys)))
    rows = list(zip(firsts, *(columns[each.name] for each in rest), strict=True))
    return replace(step, title=title, headings=[first, *rest], rows=rows)
