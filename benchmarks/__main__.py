"""Measures the ledger beside its peers, checks the results, and prints a Markdown table."""

import argparse
import os
import platform
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import psycopg

from benchmarks.rows import ROWS, Bench, Row
from benchmarks.shelf import Shelf, tell
from benchmarks.timing import Measured, Wrong
from tests.support import postgres

QUICK_SCALE = 0.001
MOST_MIB = 2048


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("scripts/bench", description=__doc__)
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help=f"Default: all of {', '.join(ROWS)}.")
    add("--scale", type=float, help="1, the default, is a million contracts.")
    add("--quick", action="store_true", help="A tiny book, for the checks of results alone.")
    add("--db", metavar="URL", help="A Postgres on which the user may create databases.")
    add("--dir", type=Path, help="Keep the server's files and loaded books here, for a later run.")
    add("--keep", action="store_true", help="With --db: leave the loaded books there.")
    add("--profile", action="store_true", help="Print a profile of each row, which slows it.")
    given = parser.parse_args()
    if unknown := [name for name in given.rows if name not in ROWS]:
        parser.error(f"there is no row {unknown[0]!r}. Use {', '.join(ROWS)}")
    if given.db and given.dir:
        parser.error("give --db or --dir, not both")
    if given.db and not given.db.startswith(("postgresql://", "postgres://")):
        parser.error("--db is not a postgresql:// URL")
    if given.scale is None:
        given.scale = QUICK_SCALE if given.quick else 1.0
    if not QUICK_SCALE <= given.scale <= 1000:
        parser.error(f"give a --scale from {QUICK_SCALE} to 1000")
    return given


def _hardware(shelf: Shelf) -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"{next(names, platform.machine())}, {cores} cores, {memory:.0f} GiB, {platform.system()}, "
        f"Python {platform.python_version()}, Postgres {shelf.setting('server_version').split()[0]}"
        f" with fsync {shelf.setting('fsync')}."
    )


def _line(row: Row, *, judged: bool) -> str:
    def side(measured: Measured) -> str:
        return f"{measured.seconds:,.2f} s, {measured.peak_mib:,.0f} MiB"

    ratio = f"{row.ratio:.2f} times the {'speed' if row.at_least else 'time'}"
    target = f"{'at least' if row.at_least else 'at most'} {row.target:g}"
    verdict = ("met" if row.is_met else "**missed**") if judged else "not judged"
    cells = row.work, side(row.ours), row.beside, side(row.other), ratio, target, verdict
    return f"| {' | '.join(cells)} |"


def _server(given: argparse.Namespace, stack: ExitStack) -> str:
    if given.db:
        return str(given.db)
    if given.quick and not given.dir:
        return str(stack.enter_context(postgres.server()))
    home = given.dir or stack.enter_context(tempfile.TemporaryDirectory(prefix="ifrs17-bench-"))
    return str(stack.enter_context(postgres.durable_cluster(Path(home).resolve())))


def main() -> int:
    given, wrong, peak = _arguments(), 0, 0.0
    with ExitStack() as stack:
        try:
            shelf = Shelf(_server(given, stack))
            hardware = _hardware(shelf)
        except postgres.NoPostgres as error:
            tell(str(error))
            return 2
        except psycopg.Error:  # whose text may quote the URL
            tell("The database cannot be reached. Check --db.")
            return 2
        stack.callback(shelf.clear, keep_books=given.keep or bool(given.dir))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        bench = Bench(shelf, folder, given.scale, 1 if given.quick else 8, given.profile)
        print("| work | time, peak memory | beside | time, peak memory | ratio | target | |")
        print("|---|---|---|---|---|---|---|", flush=True)
        for name in given.rows or ROWS:
            try:
                for row in ROWS[name](bench):
                    print(_line(row, judged=not (given.quick or given.profile)), flush=True)
                    peak = max(peak, row.ours.peak_mib)
            except Wrong as error:
                wrong += 1
                tell(f"Wrong result in {name}: {error}")
        print(f"\nScale {given.scale:g}. {hardware}")
        verdict = "under" if peak < MOST_MIB else "**over**"
        print(f"The ledger's peak memory is {peak:,.0f} MiB, {verdict} the target of 2 GiB.")
        if replayed := bench.replays.get(given.scale):
            sizes = (f"{replayed.found[n]:,} {n}" for n in ("contracts", "events", "groups"))
            print(f"The book has {', '.join(sizes)}.")
        print("A check of results failed." if wrong else "Every check of results passed.")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
