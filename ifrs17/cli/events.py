"""`events`."""

from typing import Annotated, Any

import typer

from ifrs17.api.events import EventFilters, events_table
from ifrs17.cli import console
from ifrs17.cli.destination import Everything, Format, Output, destination_of
from ifrs17.cli.options import Db, KnownAt, Portfolios, ledger_of
from ledger.problems import Problem, Refused

app = typer.Typer()


def _named(help: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar="NAME", help=f"{help} May be repeated.")


@app.command()
def events(
    context: typer.Context,
    kind: Annotated[list[str] | None, _named("Only this type of event.", "--type")] = None,
    ids: Annotated[list[str] | None, _named("Only the event with this id.", "--id")] = None,
    portfolio: Portfolios = None,
    group: Annotated[list[str] | None, _named("This group, its contracts and claims.")] = None,
    contract: Annotated[list[str] | None, _named("This contract or treaty and its claims.")] = None,
    claim: Annotated[list[str] | None, _named("Only this claim or recovery.")] = None,
    from_date: Annotated[
        str | None, typer.Option("--from-date", "--from", metavar="DATE", help="Dated on or after.")
    ] = None,
    to_date: Annotated[
        str | None, typer.Option("--to-date", "--to", metavar="DATE", help="Dated on or before.")
    ] = None,
    from_seq: Annotated[str | None, typer.Option(metavar="SEQ", help="From this event.")] = None,
    to_seq: Annotated[str | None, typer.Option(metavar="SEQ", help="Up to this event.")] = None,
    known_at: KnownAt = None,
    actor: Annotated[list[str] | None, _named("Only those added by this actor.")] = None,
    source: Annotated[list[str] | None, _named("Only those read from this file.")] = None,
    load: Annotated[str | None, typer.Option(metavar="NUMBER", help="Only this load's.")] = None,
    format: Format = None,
    output: Output = None,
    everything: Everything = False,
    db: Db = None,
) -> None:
    """List the journal's events."""
    problems: list[Problem] = []
    destination = destination_of(format, output, source or [], problems)
    if problems:
        raise Refused(problems)
    filters = EventFilters(
        type=kind or None,
        id=ids or None,
        portfolio=portfolio or None,
        group=group or None,
        contract=contract or None,
        claim=claim or None,
        actor=actor or None,
        source=source or None,
        load=load,
        from_date=from_date,
        to_date=to_date,
        from_seq=from_seq,
        to_seq=to_seq,
        known_at=known_at,
    )
    with ledger_of(context, db) as ledger:
        table, warnings = events_table(ledger, filters)
        console.warn(warnings)
        destination.send(table, everything=everything)
