"""One table of a result, in the form that the CSV writer takes."""

from ifrs17.actuarial.given import choice
from ifrs17.actuarial.result import Heading, Result, Step, as_json
from projections.reporting.table import Column, Table


def table_of(result: Result, name: str | None) -> Table:
    """Without a name it is the result's summary, or else its figures as one row."""
    headings = [Heading(figure.name, figure.kind) for figure in result.figures]
    figures = Step("figures", result.title, headings, [[each.value for each in result.figures]])
    steps = {step.name: step for step in (figures, *result.working)}
    step = (result.summary or figures) if name is None else steps[choice(name, "table", [*steps])]
    columns = [Column(h.name, "text" if h.kind == "text" else "number") for h in step.headings]
    return Table(step.name, step.title, tuple(columns), [tuple(as_json(row)) for row in step.rows])
