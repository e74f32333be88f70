"""The real hledger for the tests: the one on PATH, else Debian's."""

import os
import shutil
import subprocess
from functools import cache

from tests.support import apt

REMEDY = "Install it (apt-get install hledger, brew install hledger), and put it on PATH."
# hledger reads a file in the locale's encoding.
UTF8 = {"LC_ALL": "C.UTF-8"}


class NoHledger(Exception):
    def __init__(self, reason):
        super().__init__(f"The tests need hledger. {reason.strip()}\n{REMEDY}")


@cache
def program():
    return shutil.which("hledger") or _install()


def hledger(journal, *arguments):
    """Its standard output. It must succeed."""
    command = [program(), "-f", journal, *arguments]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", env=os.environ | UTF8)
    assert done.returncode == 0, done.stderr
    return done.stdout


def _install():
    said = apt.install("hledger")
    if found := shutil.which("hledger"):
        return found
    raise NoHledger(said)
