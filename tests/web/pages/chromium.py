"""A real Chromium for the tests. Without one they fail; they never skip."""

import os
import shutil
from pathlib import Path

from tests.support import apt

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
    if not _found(playwright):
        apt.install("chromium", "fonts-liberation")
    if not (path := _found(playwright)):
        raise RuntimeError(f"No browser was found. {REMEDY}")
    return playwright.chromium.launch(executable_path=path, args=QUIET)
