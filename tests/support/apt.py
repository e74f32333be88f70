"""Installs a Debian package that the tests need."""

import fcntl
import os
import shutil
import subprocess
from pathlib import Path

TOOLS = Path(__file__).resolve().parents[2] / ".tools"


def install(*packages):
    """Gives what went wrong, if anything did. The lock is Postgres's, which may use apt too."""
    if os.geteuid() != 0 or not shutil.which("apt-get"):
        return "It was not found, and installing it needs apt-get and root."
    apt = ["apt-get", "-qq", "-o", "DPkg::Lock::Timeout=600"]
    options = {"env": os.environ | {"DEBIAN_FRONTEND": "noninteractive"}, "capture_output": True}
    TOOLS.mkdir(exist_ok=True)
    with (TOOLS / "postgres.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        for _ in range(3):
            subprocess.run([*apt, "update"], **options)
            done = subprocess.run(
                [*apt, "install", "-y", "--no-install-recommends", *packages], **options
            )
            if not done.returncode:
                break
    return done.stderr.decode(errors="replace")[-1000:]
