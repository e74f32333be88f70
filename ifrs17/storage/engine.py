"""Which engine this is, as a close records it."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np

import projections


@cache
def version() -> str:
    """The release, and a hash of the measuring code, so that a patched copy is told apart."""
    digest = hashlib.sha256(np.__version__.encode())
    home = Path(projections.__file__).parent
    for path in sorted(home.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_text(encoding="utf-8").encode())
    return f"{metadata.version('ifrs17-ledger')}+{digest.hexdigest()[:12]}"
