"""`import KIND`: other people's files as events."""

from typing import Annotated, Literal

import typer

from ifrs17.cli.journal import say_appended
from ifrs17.cli.options import Actor, Db, DryRun, Overlap, ledger_of, remember_db

app = typer.Typer(no_args_is_help=True, subcommand_metavar="KIND FILE")


@app.callback()
def _start(context: typer.Context, db: Db = None) -> None:
    """Turn a file of another layout into events, and add them."""
    remember_db(context, db)


@app.command("schedule-p")
def schedule_p(
    context: typer.Context,
    file: Annotated[str, typer.Argument(metavar="FILE", help="A CAS loss reserve database CSV.")],
    company: Annotated[
        str | None, typer.Option(metavar="CODE", help="Only this company (GRCODE).")
    ] = None,
    curve: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Treasury par yields. Without it, no discounting."),
    ] = None,
    risk_adjustment: Annotated[
        str | None,
        typer.Option(metavar="RATIO", help="A share of outstanding claims, such as 0.06 or 6%."),
    ] = None,
    decimal: Annotated[
        Literal[".", ","] | None,
        typer.Option(help="The decimal mark, for a file that does not show it."),
    ] = None,
    actor: Actor = None,
    overlap: Overlap = "refuse",
    dry_run: DryRun = False,
    db: Db = None,
) -> None:
    """NAIC Schedule P: a PAA portfolio for each company and line."""
    with ledger_of(context, db) as ledger:
        appended = ledger.import_schedule_p(
            file,
            company=company,
            curve=curve,
            risk_adjustment=risk_adjustment,
            decimal=decimal,
            actor=actor,
            overlap=overlap,
            dry_run=dry_run,
        )
    say_appended(appended, dry_run=dry_run)
