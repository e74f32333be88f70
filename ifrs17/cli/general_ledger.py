"""`export`, `chart`, `trace` and `reconcile`."""

import os
import sys
from dataclasses import replace as with_changes
from pathlib import Path
from typing import Annotated, Literal

import typer

from ifrs17.api.general_ledger import Exported, export_of, reconciled, trace_of
from ifrs17.cli import console
from ifrs17.cli.destination import Everything, Format, Output, destination_of
from ifrs17.cli.exits import FAILED_CHECK
from ifrs17.cli.options import Actor, Db, Encoding, ledger_of
from ifrs17.gl.formats import NAMES
from ifrs17.output.saving import fault_of, replacing
from ifrs17.output.text import counted
from ledger.problems import Problem, Refused

ChartFile = Annotated[
    str | None,
    typer.Option(
        metavar="FILE", help="A TOML chart of accounts. Default: the last used, else the default."
    ),
]
Entities = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Only this entity. May be repeated.")
]
Version = Annotated[
    int | None, typer.Option(metavar="N", help="This version of the period. Default: the latest.")
]

app = typer.Typer()


@app.command()
def export(
    context: typer.Context,
    format: Annotated[
        str, typer.Argument(metavar="FORMAT", help=f"{', '.join(NAMES)} (provisional).")
    ],
    period: Annotated[str, typer.Option(metavar="DATE", help="The last day of a closed period.")],
    version: Version = None,
    chart: ChartFile = None,
    detail: Annotated[
        bool | None,
        typer.Option(
            "--detail/--summary",
            help="Default: detail for csv, excel-csv, hledger and beancount, else a summary.",
            show_default=False,
        ),
    ] = None,
    entity: Entities = None,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="PATH", help="A file, a .zip or a folder."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Write a draft with any chart, and record nothing.")
    ] = False,
    replace: Annotated[
        str | None,
        typer.Option(metavar="REASON", help="Set the period's earlier exports and chart aside."),
    ] = None,
    actor: Actor = None,
    db: Db = None,
) -> None:
    """Write a closed period's postings for a general ledger, or what a new version changes."""
    path = _path_of(output, format.strip().lower(), chart)
    level = None if detail is None else "detail" if detail else "summary"
    one_file = path is None or not (path.is_dir() or _is_zip(path))
    with ledger_of(context, db) as ledger:
        options = chart, level, entity or None, dry_run, replace, actor
        exported = export_of(
            ledger, format, period, *options, one_file=one_file, joined=not path, version=version
        )
    _send(exported, path)
    size = counted(len(exported.batches), "batch", "batches")
    console.tell(f"{counted(exported.lines, 'line')} in {size}, in {exported.level}.")
    if exported.versions:
        held = (f"{n} for {name}" if name else str(n) for name, n in exported.versions.items())
        console.tell(f"It brings the period to version {', '.join(held)}.")
    if dry_run:
        console.tell("This was a dry run: the file is a draft, and nothing was recorded.")
    elif exported.seq is None:
        console.tell("Nothing was recorded.")
    else:
        used = "the default chart" if exported.default_chart else "its chart"
        console.tell(f"Recorded as journal event {exported.seq}. The period keeps {used}.")
        if exported.default_chart:
            console.tell("For your own codes: ifrs17 chart, then --chart FILE --replace REASON.")


@app.command()
def chart(
    context: typer.Context,
    period: Annotated[
        str | None, typer.Option(metavar="DATE", help="Print the chart of this period's export.")
    ] = None,
    db: Db = None,
) -> None:
    """Print the default chart of accounts, to start your own from."""
    with ledger_of(context, db) as ledger, console.binary() as out:
        out.write(ledger.chart(period).encode())


@app.command()
def trace(
    context: typer.Context,
    line: Annotated[str, typer.Argument(metavar="LINE", help="Such as S202312-0123456789.")],
    chart: Annotated[
        str | None, typer.Option(metavar="FILE", help="For a dry run's line, that run's chart.")
    ] = None,
    format: Format = None,
    output: Output = None,
    everything: Everything = False,
    db: Db = None,
) -> None:
    """List the entries that an exported summary line sums."""
    problems: list[Problem] = []
    destination = destination_of(format, output, [chart], problems)
    if problems:
        raise Refused(problems)
    with ledger_of(context, db) as ledger:
        table = trace_of(ledger, line, chart)
    destination.send(table, scope=["Next: ifrs17 explain ENTRY"], everything=everything)


@app.command()
def reconcile(
    context: typer.Context,
    file: Annotated[str, typer.Argument(metavar="FILE", help="The trial balance, as CSV.")],
    period: Annotated[
        str | None, typer.Option(metavar="DATE", help="Its day. Default: the last close.")
    ] = None,
    version: Version = None,
    chart: ChartFile = None,
    entity: Entities = None,
    currency: Annotated[str | None, typer.Option(metavar="CODE", help="Only this one.")] = None,
    basis: Annotated[
        Literal["cumulative", "year_to_date"] | None,
        typer.Option(help="How far back its income and expenses run. Default: the better fit."),
    ] = None,
    cleared: Annotated[
        bool, typer.Option("--cleared", help="Expect nil on the cash clearing accounts.")
    ] = False,
    decimal: Annotated[
        Literal[".", ","] | None, typer.Option(help="The decimal mark, if the file leaves doubt.")
    ] = None,
    encoding: Encoding = None,
    format: Format = None,
    output: Output = None,
    everything: Annotated[
        bool, typer.Option("--all", help="In a table, show the accounts that agree too.")
    ] = False,
    db: Db = None,
) -> None:
    """Compare a general ledger's trial balance with the closed books. Exit 1 if they differ."""
    problems: list[Problem] = []
    destination = destination_of(format, output, [file, chart], problems)
    if problems:
        raise Refused(problems)
    with ledger_of(context, db) as ledger:
        options = chart, entity or None, currency, basis, cleared, decimal, encoding, version
        table, fitted, notes = reconciled(ledger, file, period, *options)
    differing = [row for row in table.rows if row[-1]]
    on_screen = destination.format == "table" and destination.path is None
    shown = table if everything or not on_screen else with_changes(table, rows=differing)
    if on_screen:  # the day is said below, and the three amounts must stay side by side
        rows = [(*row[1:4], f"{row[4]:.24}", *row[5:]) for row in shown.rows]
        shown = with_changes(shown, columns=shown.columns[1:], rows=rows)
    if shown.rows or not on_screen:
        scope = ["Credits are in brackets. A difference is the general ledger less this one."]
        destination.send(shown, scope=scope, everything=True)
    say = console.say if on_screen else console.tell
    day = f" at {table.rows[0][0]}" if table.rows else ""
    say(f"{counted(len(table.rows), 'balance')} compared{day}: {len(differing) or 'none'} differ.")
    say(f"Income and expenses were taken as {fitted.replace('_', ' ')}.")
    for note in notes:
        console.tell(note)
    if differing:
        raise typer.Exit(FAILED_CHECK)


def _is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip"


def _path_of(output: str | None, format: str, chart: str | None) -> Path | None:
    """Checked first, so that an export with nowhere to go is not recorded."""
    if output is None or output == "-":
        if format == "sap" and sys.stdout is not None and sys.stdout.isatty():
            raise Refused(Problem("a workbook cannot be shown", "Give a .xlsx file", "output"))
        return None
    path = Path(output)
    suffix = path.suffix.lower()
    misnamed = suffix not in ("", ".zip") and (suffix == ".xlsx") != (format == "sap")
    try:
        folder = path if path.is_dir() else path.parent
        fault = None if path.is_dir() else fault_of(path, [Path(chart)] if chart else [])
        if not path.exists() and output.endswith(("/", os.sep)):
            fault = "is a folder that does not exist"
        elif not (fault or path.is_char_device() or os.access(folder, os.W_OK)):
            fault = "is in a read-only folder"
        elif not (fault or path.is_dir()) and misnamed:
            fault = "would not open, since sap, and only sap, is a .xlsx workbook"
    except OSError as error:
        fault = f"cannot be written: {error.strerror}"
    if fault:
        raise Refused(Problem(f"{output!r} {fault}", "Give another name", "output"))
    return path


def _send(exported: Exported, path: Path | None) -> None:
    from ifrs17.gl.archive import archive_of

    if path is None:
        with console.binary() as out:
            out.write(exported.content)
        return
    if path.is_dir():
        files = {path / name: content for name, content in exported.files.items()}
    else:
        files = {path: archive_of(exported.files) if _is_zip(path) else exported.content}
    for place, content in files.items():
        with replacing(place) as file:
            file.write(content)
        console.tell(f"Wrote {place}")
