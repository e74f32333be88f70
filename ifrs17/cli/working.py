"""Printing an actuarial result, as a page or as JSON."""

import json
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ifrs17.cli import console
from ifrs17.cli.journal import say_appended

if TYPE_CHECKING:
    from ifrs17.actuarial.result import Result

ResultFormat = Annotated[
    Literal["table", "json"],
    typer.Option("--format", help="JSON has the figures unrounded, with the same working."),
]


def show_result(result: "Result", form: str, *, dry_run: bool = False) -> None:
    from ifrs17.actuarial.page import page_of

    if form == "json":
        console.show([json.dumps(result.to_dict(), indent=2, allow_nan=False)])
        return
    console.show(page_of(result))
    if result.appended is not None:
        console.say("")
        say_appended(result.appended, dry_run=dry_run)
