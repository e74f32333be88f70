"""`close` and `status`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from ifrs17.cli import console
from ifrs17.cli.destination import Everything
from ifrs17.cli.options import Actor, Db, Scheduler, Workers, ledger_of
from ifrs17.output.text import counted, words
from projections.reporting.table import Table

if TYPE_CHECKING:
    from ifrs17.api.closing import PeriodVersion

MOST_FINDINGS = 8

app = typer.Typer()


@app.command()
def close(
    context: typer.Context,
    date: Annotated[str, typer.Argument(metavar="DATE", help="The last day of a period.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the results and the checks, and write nothing.")
    ] = False,
    provisional: Annotated[
        bool,
        typer.Option("--provisional", help="Store a version, which loads made --into can change."),
    ] = False,
    entity: Annotated[
        str | None, typer.Option(metavar="NAME", help="With --provisional: only this entity.")
    ] = None,
    actor: Actor = None,
    everything: Everything = False,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    db: Db = None,
) -> None:
    """Close every open period up to DATE, for good or provisionally."""
    from ifrs17.output.terminal import page_of

    with ledger_of(context, db, workers, scheduler) as ledger:
        closed = ledger.close(
            date, dry_run=dry_run, actor=actor, provisional=provisional, entity=entity
        )
    if not closed.periods:
        console.say(f"Nothing to do: the books are already closed through {closed.closed_through}.")
        return
    console.show([*page_of(closed._results, everything=everything), ""])
    console.show([*_findings(closed._checks, everything), ""])
    console.say(*(_written(version, dry_run) for version in closed.versions))
    own = next(each for each in closed.versions if each.period == closed.periods[-1])
    console.say(f"Cut-off: journal event {closed.cut_off}{_others(own.cut_offs)}.")
    if dry_run:
        console.say("This was a dry run: nothing was written.")
    else:
        console.say(f"Head hash: {closed.head_hash}")


def _written(version: "PeriodVersion", dry_run: bool) -> str:
    closed = f"{'Would close' if dry_run else 'Closed'} {version.period}"
    if version.final:
        return f"{closed}." if version.version == 1 else f"{closed}, as version {version.version}."
    return f"{closed} provisionally{_whose(version)}, as version {version.version}."


def _whose(version: "PeriodVersion") -> str:
    return f" for {version.entity}" if version.entity else ""


def _others(cut_offs: dict[str, int]) -> str:
    listed = ", ".join(f"{seq} for {name}" for name, seq in sorted(cut_offs.items()))
    return f" ({listed})" if listed else ""


def _findings(table: Table, everything: bool) -> Iterator[str]:
    from ifrs17.output.grid import wrapped
    from projections.closing.review import CHECKS

    yield "Checks"
    for check in CHECKS:
        rows = [row for row in table.rows if row[0] == check]
        yield f"  {words(check).replace('Catch up', 'Catch-up')}: {len(rows) or 'none'}"
        shown = rows if everything else rows[:MOST_FINDINGS]
        for _, day, _, group, message in shown:
            text = f"{day} {group}: {message}." if group else f"{day}: {message}."
            yield from (f"    {line}" for line in wrapped(text, 96, hang=2))
        if more := len(rows) - len(shown):
            yield f"    And {more:,} more: see them with --all."


@app.command()
def status(context: typer.Context, db: Db = None) -> None:
    """Say where the books stand."""
    with ledger_of(context, db) as ledger:
        now, name = ledger.status(), ledger.journal_name
    lines = {
        "Journal": f"{counted(now.events, 'event')} in {counted(now.portfolios, 'portfolio')}",
        "Stored in": name,
        "Last append": now.recorded_at and f"{now.recorded_at:%Y-%m-%d %H:%M:%S} UTC",
        "Latest event": now.latest_event,
        "Calendar": f"period = {now.period}, year_end = {now.year_end}",
        "Closed through": now.closed_through or "nothing is closed",
        "Cut-off": now.cut_off and f"journal event {now.cut_off}{_others(now.cut_offs)}",
        "Since the close": now.closed_through
        and f"{counted(now.events_since_close, 'event')}, {now.late_events:,} of them late",
        "Provisional": [
            f"{each.period}{_whose(each)}, version {each.version}, cut off at event {each.cut_off}"
            f"{_others(each.cut_offs)}"
            for each in now.provisional
        ],
        "No version yet": now.awaiting_version
        and f"loads made into {', '.join(map(str, now.awaiting_version))}",
        "Next to close": now.next_to_close,
        "Engine": now.engine,
        "Last closed by": now.closed_by_engine != now.engine and now.closed_by_engine,
        "Head hash": now.head_hash,
    }
    for label, said in lines.items():
        texts = said if isinstance(said, list) else [said]
        console.say(*(f"{label + ':':<17}{text}" for text in texts if text))
