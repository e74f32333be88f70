"""What every importer returns."""

from dataclasses import dataclass

from ledger.reader import Draft


@dataclass(frozen=True)
class Imported:
    """The events made from each source file, and what the user should know about them."""

    files: list[list[Draft]]
    notes: list[str]
