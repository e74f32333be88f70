"""What importers return, and how each event is tied to the very file that it came from."""

import hashlib
import re
from dataclasses import dataclass, replace
from pathlib import Path

from ledger.problems import Problem, Refused
from ledger.validation.reader import Draft

_STAMP = re.compile(r" sha256:[0-9a-f]{64}")


@dataclass(frozen=True)
class Imported:
    """The events made from each source file, and what the user should know about them."""

    files: list[list[Draft]]
    notes: list[str]


def fingerprint(path: Path) -> str:
    """It goes beside the file's name, in the journal's envelope, and so is no part of identity."""
    with path.open("rb") as file:
        return f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"


def unstamped(text: str) -> str:
    return _STAMP.sub("", text)


def readable(refusal: Refused) -> list[Problem]:
    return [
        replace(p, source=p.source and unstamped(p.source), message=unstamped(p.message))
        for p in refusal.problems
    ]
