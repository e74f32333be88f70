"""A real Chromium for the tests. Without one they fail; they never skip."""

import os
import shutil
import subprocess
from pathlib import Path

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
]
REMEDY = "Install Chromium, run `playwright install chromium`, or set IFRS17_TEST_BROWSER."


def _found(playwright):
    if given := os.environ.get("IFRS17_TEST_BROWSER"):
        return given
    if Path(own := playwright.chromium.executable_path).exists():
        return own
    return next(filter(None, map(shutil.which, NAMES)), None)


def launch(playwright):
    if not _found(playwright) and shutil.which("apt-get") and os.geteuid() == 0:
        # Another worker may be installing Postgres, and may hold either of apt's locks.
        apt = ["apt-get", "-qq", "-o", "DPkg::Lock::Timeout=600"]
        install = [*apt, "install", "-y", "--no-install-recommends", "chromium", "fonts-liberation"]
        quiet = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        for _ in range(3):
            subprocess.run([*apt, "update"], env=quiet, check=False)
            if not subprocess.run(install, env=quiet, check=False).returncode:
                break
    if not (path := _found(playwright)):
        raise RuntimeError(f"No browser was found. {REMEDY}")
    return playwright.chromium.launch(executable_path=path, args=QUIET)
