"""The peak memory of each command that reads or writes the book, run as from a shell."""

import json
import runpy
import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr, redirect_stdout
from decimal import Decimal
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.bench import Bench
from benchmarks.book.dates import LAST_DAY
from benchmarks.book.motor import PORTFOLIO as MOTOR
from benchmarks.results import total, totals_of
from benchmarks.rows.days import Days
from benchmarks.server import sql
from benchmarks.shelf import written
from benchmarks.table import Memory
from benchmarks.timing import Clock, Wrong, require

LAST = str(LAST_DAY)
Command = Callable[..., Memory]


def memory(bench: Bench) -> Iterator[Memory]:
    """The commands follow one another on one copy of the book, as at a quarter's end."""
    url = bench.shelf.copy(bench.shelf.due_book(bench.scale))
    out = bench.folder / "printed"

    def run(command: str, *arguments: Any, db: str = url) -> Memory:
        given = ["--db", db, *command.split(), *map(str, arguments)]
        return Memory(f"`{command}`", bench.ours(_as_from_a_shell, given, out))

    yield from _closing(bench, run, out)
    yield from _auditing(bench, run, url, out)
    yield from _looking_ahead(bench, run, out)
    yield from _feeding(bench, run, url)
    yield from _backing_up(bench, run, url)


def _closing(bench: Bench, run: Command, out: Path) -> Iterator[Memory]:
    yield run("status")
    require("2024-09-30" in out.read_text(), "status does not name the last close")
    yield run("close", LAST)
    yield run("report pnl", "--format", "csv")
    totals = totals_of(_table(out))
    bench.check(totals, bench.scale)
    yield run("report postings", "--format", "csv")
    revenue = -_sum(_table(out).query("account == 'insurance_revenue'")["amount"])
    require(revenue == total(totals, "insurance_revenue"), "the postings differ from the report")
    yield run("compare", "--set", "finance=oci", "--format", "csv")
    profit = _sum(_table(out).query("measure == 'profit'")["base"])
    require(profit == total(totals, "profit"), "the comparison's base is not the books")
    yield run("export csv", "--period", LAST)
    lines = _table(out)
    require(_sum(lines["debit"]) == _sum(lines["credit"]) > 0, "the export does not balance")
    yield run("workbook", bench.folder / "accounts.xlsx")
    require(len(pd.ExcelFile(bench.folder / "accounts.xlsx").sheet_names) > 1, "it has no notes")


def _auditing(bench: Bench, run: Command, url: str, out: Path) -> Iterator[Memory]:
    group, (events, head) = f"{MOTOR}/{LAST_DAY.year}/profitable", _head(url)
    yield run("explain", "--group", group, "--period", LAST, "--line", "profit")
    require(group in out.read_text(), "the explanation is not of the group")
    yield run("events", "--format", "csv")
    with out.open() as listed:
        require(sum(1 for _ in listed) - 1 == events, "the list lacks some events")
    yield run("verify", "--head", head)
    pack = bench.folder / "pack.zip"
    yield run("audit-pack", LAST, "--output", pack)
    # The pack ends at the close, and so before the export.
    [(closed,)] = sql(url, "SELECT hash FROM journal_events WHERE seq = %s", events - 1)
    yield run("verify --pack", pack, "--head", closed)


def _looking_ahead(bench: Bench, run: Command, out: Path) -> Iterator[Memory]:
    yield run("forecast pnl", *["--through", LAST_DAY.year + 1] * bench.quick, "--format", "csv")
    forecast = _table(out)
    bench.check(totals_of(forecast[forecast["period_end"] <= LAST]), bench.scale)
    require((forecast["period_end"] > LAST).any(), "the forecast has no future period")
    # A reverse stress would take many more replays, one after another.
    yield run("sensitivity", "--shock", "claims=+5%", "--reverse", "none", "--format", "json")
    [effect] = json.loads(out.read_text())["working"]["effects"]
    require(effect["csm_gross"] < effect["csm_net"] < 0, "higher claims do not lower the CSM")
    yield run("indicators", "--format", "json")
    margins = json.loads(out.read_text())["working"]["new_business"]
    require(any(row["csm"] > 0 for row in margins), "no new business has a margin")
    yield run("eligibility paa", "--portfolio", MOTOR, "--format", "json")
    groups = json.loads(out.read_text())["working"]["groups"]
    require({row["step"] for row in groups} == {1}, "cover of a year does not pass at once")


def _feeding(bench: Bench, run: Command, url: str) -> Iterator[Memory]:
    days, (before, _), size = Days(url, bench.folder), _head(url), 8 if bench.quick else 1000
    yield run("append", written(bench.folder / "day.jsonl", days.next(size).events))
    policies, claims, _ = days.next(size).tables
    yield run("import policies", policies.path, "--premium-received")
    yield run("import claims", claims.path)
    require(_head(url)[0] - before == size + size * 3 // 4, "the days' events are not all there")


def _backing_up(bench: Bench, run: Command, url: str) -> Iterator[Memory]:
    dump, head = bench.folder / "journal.dump", _head(url)
    yield run("dump", dump)
    empty = bench.shelf.copy(None)
    yield run("restore", dump, db=empty)
    require(_head(empty) == head, "the restored journal has another head")
    dump.unlink()


def _head(url: str) -> tuple[int, str]:
    return sql(url, "SELECT seq, hash FROM journal_events ORDER BY seq DESC LIMIT 1")[0]


def _table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def _sum(cells: pd.Series) -> Decimal:
    return sum((Decimal(cell or 0) for cell in cells), Decimal(0))


def _as_from_a_shell(clock: Clock, arguments: list[str], out: Path) -> None:
    sys.argv, status, log = ["ifrs17", *arguments], None, out.with_suffix(".log")
    with (
        out.open("w") as printed,
        log.open("w") as logged,
        redirect_stdout(printed),
        redirect_stderr(logged),
        clock.running(),
    ):
        try:
            runpy.run_module("ifrs17", run_name="__main__")
        except SystemExit as ended:
            status = ended.code
    if status:
        said = (out.read_text() + log.read_text())[-2000:]
        raise Wrong(f"{' '.join(arguments[2:])} exits with {status}.\n{said}")
