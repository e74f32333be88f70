"""Measures the ledger beside its peers, checks the results, and prints a Markdown table."""

import argparse
import os
import platform
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import psycopg

from benchmarks import table
from benchmarks.bench import Bench
from benchmarks.book.dates import QUARTERS
from benchmarks.rows import ROWS
from benchmarks.server import Server
from benchmarks.shelf import Shelf, tell
from benchmarks.timing import Wrong, pin_thread_pools
from tests.support import postgres

QUICK_SCALE = 0.0001


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("scripts/bench", description=__doc__)
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help=f"Default: all of {', '.join(ROWS)}.")
    add("--scale", type=float, help="1, the default, is a million motor policies.")
    add("--runs", type=int, help="How many runs a time is the median of. Default: 3.")
    add("--closes", type=int, help="Load the book's 39 quarters in this many closes. Default: 39.")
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
    if given.quick and given.profile:
        parser.error("give --quick or --profile, not both")
    if given.scale is None:
        given.scale = QUICK_SCALE if given.quick else 1.0
    if given.runs is None:
        given.runs = 1 if given.quick or given.profile else 3
    if given.closes is None:
        given.closes = 1 if given.quick else QUARTERS - 1
    if given.runs < 1 or not 1 <= given.closes < QUARTERS:
        parser.error(f"give --runs of 1 or more, and --closes from 1 to {QUARTERS - 1}")
    if not QUICK_SCALE <= given.scale <= 1000:
        parser.error(f"give a --scale from {QUICK_SCALE} to 1000")
    return given


def _hardware(server: Server) -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    release = server.setting("server_version").split()[0]
    return (
        f"{next(names, platform.machine())}, {cores} cores, {memory:.0f} GiB, {platform.system()}, "
        f"Python {platform.python_version()}, "
        f"Postgres {release} with fsync {server.setting('fsync')}."
    )


def _server(given: argparse.Namespace, stack: ExitStack) -> str:
    if given.db:
        return str(given.db)
    if given.quick and not given.dir:
        return str(stack.enter_context(postgres.server()))
    home = given.dir or stack.enter_context(tempfile.TemporaryDirectory(prefix="ifrs17-bench-"))
    return str(stack.enter_context(postgres.durable_cluster(Path(home).resolve())))


def _print_rows(bench: Bench, names: list[str]) -> int:
    """Returns how many of them found a wrong result."""
    wrong = 0
    print("These results are checked:" if bench.quick else table.HEADER, flush=True)
    for name in names:
        try:
            for row in ROWS[name](bench):
                line = table.line(row, judged=not bench.profile)
                print(f"- {row.work}" if bench.quick else line, flush=True)
        except Wrong as error:
            wrong += 1
            tell(f"Wrong result in {name}: {error}")
    return wrong


def main() -> int:
    given = _arguments()
    pin_thread_pools()
    with ExitStack() as stack:
        try:
            server = Server(_server(given, stack))
            hardware = _hardware(server)
        except postgres.NoPostgres as error:
            tell(str(error))
            return 2
        except psycopg.Error:  # whose text may quote the URL
            tell("The database cannot be reached. Check --db.")
            return 2
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        shelf = Shelf(server, folder, given.closes)
        stack.callback(shelf.clear, keep_books=given.keep or bool(given.dir))
        bench = Bench(shelf, folder, given.scale, given.runs, given.quick, given.profile)
        wrong = _print_rows(bench, given.rows or list(ROWS))
        print(f"\nScale {given.scale:g}, --runs {given.runs}, --closes {given.closes}. {hardware}")
        if book := bench.known("sums", given.scale):
            print(f"The book has {book.contracts:,} contracts and {book.events:,} events.")
        print("A check of results failed." if wrong else "Every check of results passed.")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
