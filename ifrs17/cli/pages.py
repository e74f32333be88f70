"""Sends a page or a document that is not one table."""

from collections.abc import Iterable

from ifrs17.cli import console
from ifrs17.cli.destination import Destination
from ifrs17.output.saving import replacing


def send_lines(destination: Destination, lines: Iterable[str]) -> None:
    """The lines must be safe for a terminal."""
    if destination.path is None:
        console.show(lines)
        return
    with replacing(destination.path) as file:
        file.writelines(f"{line}\n".encode() for line in lines)
    console.tell(f"Wrote {destination.path}")
