"""The real hledger for the tests: the one on PATH, else Debian's."""

import fcntl
import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

TOOLS = Path(__file__).resolve().parents[2] / ".tools"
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
    """Once, however many workers ask. The lock is Postgres's, whose install may use apt too."""
    if os.geteuid() != 0:
        raise NoHledger("It was not found, and apt-get needs root.")
    TOOLS.mkdir(exist_ok=True)
    with (TOOLS / "postgres.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not shutil.which("hledger"):
            _apt_get("update")
            _apt_get("install", "--yes", "--no-install-recommends", "hledger")
    if found := shutil.which("hledger"):
        return found
    raise NoHledger("apt-get installed none on PATH.")


def _apt_get(*arguments):
    command = ["apt-get", "-o", "DPkg::Lock::Timeout=300", *arguments]
    environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
    try:
        subprocess.run(command, check=True, capture_output=True, text=True, env=environment)
    except (OSError, subprocess.CalledProcessError) as error:
        raise NoHledger(f"{error} {(getattr(error, 'stderr', None) or '')[-1000:]}") from None
