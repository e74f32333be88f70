"""`load`: a period's files, from a recipe."""

from typing import Annotated

import typer

from ifrs17.cli import console
from ifrs17.cli.journal import Into
from ifrs17.cli.options import Actor, Db, DryRun, ledger_of
from ifrs17.importers.recipe.result import LoadedFile, PeriodLoad
from ifrs17.output.text import counted
from ledger.problems import Refused

app = typer.Typer()


@app.command()
def load(
    context: typer.Context,
    recipe: Annotated[str, typer.Argument(metavar="RECIPE", help="TOML, as ifrs17 init writes.")],
    date: Annotated[str, typer.Option("--for", metavar="DATE", help="A day in the period.")],
    supersede: Annotated[
        bool, typer.Option("--supersede", help="A file that has changed replaces its earlier load.")
    ] = False,
    into: Into = None,
    actor: Actor = None,
    dry_run: DryRun = False,
    db: Db = None,
) -> None:
    """Load all of a period's files, or none."""
    with ledger_of(context, db, doing="Loading") as ledger:
        result = ledger._load_period(recipe, date, supersede, actor, dry_run, into)
    console.say(f"Period {result.first_day} to {result.last_day}", *_lines(result, dry_run))
    if result.problems:
        raise Refused(result.problems)
    sources: dict[str, list[str]] = {}
    for file in result.files:
        for note in (note for note in file.notes if note not in result.warnings):
            sources.setdefault(note, []).append(file.file)
    for note, files in sources.items():
        console.tell(f"note: {', '.join(files)}: {note}")
    added = counted(result.added, "event") if result.added else "nothing"
    dry = f"Would add {added}. This was a dry run: nothing was written."
    console.say(dry if dry_run else f"Added {added}.")
    entered = result.added or any(file.status == "entered" for file in result.files)
    if into and entered and not dry_run:
        console.say(f"For a version that has these files: ifrs17 close {into} --provisional")


def _lines(result: PeriodLoad, dry_run: bool) -> list[str]:
    def status(file: LoadedFile) -> str:
        if file.status == "entered" and (dry_run or result.problems):
            return "ready to enter"
        if file.status not in ("loaded", "superseded"):
            return file.status
        ready = "ready" if file.status == "loaded" else "corrected"
        done = ready if dry_run or result.problems else file.status
        return f"{done}: {counted(file.events, 'event')}"

    kinds = max((len(file.kind) for file in result.files), default=0)
    names = max((len(file.file) for file in result.files), default=0)
    return [
        f"  {file.kind:{kinds}}  {file.file:{names}}  {status(file)}"
        + ("" if file.control is None else f", control total {file.control:,} met")
        for file in result.files
    ]
