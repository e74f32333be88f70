"""`import KIND`: other people's files as events."""

from inspect import Parameter, Signature
from typing import Annotated, Any, Literal

import typer

from ifrs17.cli import console
from ifrs17.cli.journal import Into, Supersede, say_appended
from ifrs17.cli.options import Actor, Db, DryRun, Encoding, Overlap, ledger_of, remember_db
from ifrs17.importers.options import OPTIONS, flag, pairs_of
from ledger.problems import Refused

SUMMARIES = {
    "policies": "A policy list, or a premium bordereau with its endorsements and cancellations.",
    "premiums": "Premiums received, with any commission deducted, or paid on a treaty.",
    "claims": "A claims list, a bordereau or a list of claim payments.",
    "expenses": "Expenses and acquisition costs paid.",
    "cash-flows": "An actuarial model's expected cash flows: new business, or new estimates.",
    "triangle": "A claims triangle: a group for each origin period.",
    "curve": "Discount rates from EIOPA, the US Treasury, H.15 or a plain table.",
    "fx": "Closing and average exchange rates.",
    "ratios": "Expected loss, expense and risk ratios, and payment patterns.",
    "recoveries": "Recoveries received from reinsurers.",
    "reserves": "IBNR, handling costs and risk adjustment, by class and accident year.",
    "overheads": "Cost centres' costs, with their functions and drivers.",
    "treaties": "A reinsurance programme, held or issued, with its terms.",
    "plan": "A plan or a budget, for report variance.",
    "openings": "Opening balances of groups that are brought in without their history.",
}
app = typer.Typer(no_args_is_help=True, subcommand_metavar="KIND FILE")


@app.callback()
def _start(context: typer.Context, db: Db = None) -> None:
    """Turn a file of another layout into events, and add them."""
    remember_db(context, db)


def _text(name: str, value: str, about: str) -> object:
    flags = [flag(name), "--curve"] if name == "name" else [flag(name)]
    return Annotated[str | None, typer.Option(*flags, metavar=value, help=about)]


def _switch(name: str, about: str) -> object:
    return Annotated[bool, typer.Option(flag(name), help=about)]


def _add(kind: str) -> None:
    """Each kind's options come from the one table that map files and the API use too."""

    def command(context: typer.Context, file: str, db: str | None, **given: Any) -> None:
        from ifrs17.importers.page import page

        dry_run, named = given.pop("dry_run"), given.pop("column") or []
        columns = pairs_of(named, "column", "--column premium='Gross premium'")
        with ledger_of(context, db, doing="Importing") as ledger:
            if dry_run:
                del given["actor"]
                result = ledger.preview_import(kind, file, columns=columns, **given)
            else:
                result = ledger.import_file(kind, file, columns=columns, **given)
        if result.columns:
            console.say(*page(result, preview=dry_run))
        if result.appended is None:
            raise Refused(result.problems)
        for problem in result.rejected if dry_run else ():
            console.tell(f"would reject: {problem}")
        for note in (note for note in result.notes if note not in result.warnings):
            console.tell(f"note: {note}")
        say_appended(result.appended, dry_run=dry_run)

    column = typer.Option(
        metavar="FIELD=HEADING", help="Name a field's column, or none. May be repeated."
    )
    where = typer.Option(
        metavar="HEADING=VALUE", help="Read only the rows with this value. May be repeated."
    )
    parameters: dict[str, tuple[object, object]] = {
        "context": (typer.Context, Parameter.empty),
        "file": (
            Annotated[str, typer.Argument(metavar="FILE", help="CSV, Excel or Parquet.")],
            Parameter.empty,
        ),
        **{
            name: (_text(name, value, about), None) if value else (_switch(name, about), False)
            for name, (kinds, value, about) in OPTIONS.items()
            if kind in kinds
        },
        "column": (Annotated[list[str] | None, column], None),
        "where": (Annotated[list[str] | None, where], None),
        "map": (
            _text("map", "FILE", "TOML that names columns, constants, units and options."),
            None,
        ),
        "rejects": (_text("rejects", "FILE", "Load the good rows, and save the rest here."), None),
        "replace": (_switch("replace", "Rows that differ from stored ones correct them."), False),
        "supersede": (Supersede, None),
        "into": (Into, None),
        "overlap": (Overlap, "refuse"),
        "actor": (Actor, None),
        "dry_run": (DryRun, False),
        "db": (Db, None),
    }
    command.__annotations__ = {name: annotation for name, (annotation, _) in parameters.items()}
    command.__signature__ = Signature(  # type: ignore[attr-defined]
        [
            Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
            for name, (annotation, default) in parameters.items()
        ]
    )
    app.command(kind, help=SUMMARIES[kind])(command)


for _kind in SUMMARIES:
    _add(_kind)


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
    encoding: Encoding = None,
    actor: Actor = None,
    overlap: Overlap = "refuse",
    supersede: Supersede = None,
    into: Into = None,
    dry_run: DryRun = False,
    db: Db = None,
) -> None:
    """NAIC Schedule P: a PAA portfolio for each company and line."""
    with ledger_of(context, db, doing="Importing") as ledger:
        appended = ledger.import_schedule_p(
            file,
            company=company,
            curve=curve,
            risk_adjustment=risk_adjustment,
            decimal=decimal,
            encoding=encoding,
            actor=actor,
            overlap=overlap,
            supersede=supersede,
            into=into,
            dry_run=dry_run,
        )
    say_appended(appended, dry_run=dry_run)
