"""What the actuarial commands share: their options, and printing a result."""

import json
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ifrs17.cli import console
from ifrs17.cli.journal import say_appended
from ledger.problems import Problem, Refused

if TYPE_CHECKING:
    from ifrs17.actuarial.result import Result

ResultFormat = Annotated[
    Literal["table", "json"],
    typer.Option("--format", help="JSON has the figures unrounded, with the same working."),
]
Append = Annotated[
    bool, typer.Option("--append", help="Add the estimate to the journal, with method and inputs.")
]
DecimalMark = Annotated[
    Literal[".", ","] | None,
    typer.Option(help="The decimal mark, for a file that does not show it."),
]


def option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def show_result(result: "Result", form: str, *, dry_run: bool = False) -> None:
    from ifrs17.actuarial.page import page_of

    if form == "json":
        console.show([json.dumps(result.to_dict(), indent=2, allow_nan=False)])
        return
    console.show(page_of(result))
    if result.appended is not None:
        console.say("")
        say_appended(result.appended, dry_run=dry_run)


def pairs_of(texts: list[str], field: str, example: str) -> list[tuple[str, str]]:
    """A name may hold an equals sign, and a number never does."""
    pairs: list[tuple[str, str]] = []
    for text in texts:
        name, _, value = text.rpartition("=")
        if not name.strip():
            raise Refused(Problem(f"{text!r} has no weight", f"Write it like {example}", field))
        if name.strip() in dict(pairs):
            raise Refused(Problem(f"{name!r} is given twice", "Give it once", field))
        pairs.append((name.strip(), value))
    return pairs
