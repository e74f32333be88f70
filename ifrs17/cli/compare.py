"""`compare`."""

from dataclasses import replace
from typing import Annotated

import typer

from ifrs17.api.compare import comparison_of, question_of
from ifrs17.api.view import scope_of, view_options
from ifrs17.cli import console
from ifrs17.cli.destination import Everything, Format, Output, destination_of
from ifrs17.cli.options import (
    Currency,
    Db,
    Entities,
    Groups,
    Portfolios,
    Scheduler,
    Settings,
    Through,
    Workers,
    ledger_of,
)
from ifrs17.cli.pages import send_lines
from ledger.problems import Problem, Refused

app = typer.Typer()


@app.command()
def compare(
    context: typer.Context,
    settings: Settings = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="A TOML policy, as one alternative. May be repeated."),
    ] = None,
    restated: Annotated[
        bool, typer.Option("--restated", help="Compare with late events in their own periods.")
    ] = False,
    known_at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SEQ|TIME",
            help="Twice: compare two points. Once: compare it with now or, with another option "
            "above, take both sides at that point.",
        ),
    ] = None,
    sequential: Annotated[
        bool,
        typer.Option("--sequential", help="Change the keys in the order given: fewer replays."),
    ] = False,
    through: Through = None,
    portfolio: Portfolios = None,
    group: Groups = None,
    entity: Entities = None,
    currency: Currency = None,
    format: Format = None,
    output: Output = None,
    everything: Everything = False,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    db: Db = None,
) -> None:
    """Set the official books beside another policy, their restatement, or another day's."""
    from ifrs17.compare.page import page_of
    from ifrs17.explain.page import trail_lines

    problems: list[Problem] = []
    options = view_options(through, portfolio, group, None, settings, problems, entities=entity)
    options |= {"restated": restated, "currency": currency}
    destination = destination_of(format, output, policy or [], problems)
    try:
        question = question_of(policy or [], known_at or [], options, sequential=sequential)
    except Refused as refusal:
        # A setting that could not be read already says why there is nothing to compare.
        problems += [p for p in refusal.problems if p.field or p.source or not settings]
    if problems:
        raise Refused(problems)
    with ledger_of(context, db, workers, scheduler) as ledger:
        comparison = comparison_of(ledger, question, everything=everything)
    console.warn(comparison.warnings)
    scope = scope_of(replace(question.view, restated=False))
    if destination.format == "table":
        send_lines(destination, page_of(comparison, scope, everything=everything))
        return
    said = [*comparison.said, *scope]
    if comparison.between is not None:
        said += trail_lines(comparison.between, "Events between the two points")
    if destination.format != "xlsx":  # which has a sheet for them
        for line in said:
            console.tell(line)
    destination.send(comparison.table(), scope=said)
