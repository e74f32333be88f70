"""lifelib's sample, beside its own `ifrs17a`."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench import Bench
from benchmarks.shelf import written
from benchmarks.table import Ratio
from benchmarks.timing import Clock, Measured, measure, require
from ifrs17 import Ledger

# The sample has 16 groups, of which 9 are direct. Those have 17 present values that are not nil.
GROUPS, DIRECT_GROUPS, VALUES = 16, 9, 17


def lifelib(bench: Bench) -> Iterator[Ratio]:
    from benchmarks.rows import lifelib_sample

    copies = 1 if bench.quick else 8
    other = bench.median(lambda: _peer(bench.folder, copies))
    events = list(lifelib_sample.events_of(bench.folder))
    file = written(bench.folder / "lifelib.jsonl", events)
    direct = {event["group"] for event in events if event["type"] == "contract_recognised"}
    require(len(direct) == DIRECT_GROUPS * copies, "the sample's direct groups are not all there")
    keys = [f"{group} {y}-{m:02}" for group in direct for y, m in lifelib_sample.PERIODS]
    valued = [key for key in keys if other.found.get(key)]
    require(len(valued) == VALUES * copies, "ifrs17a's present values are not all there")

    def from_files() -> Measured:
        return bench.ours(_present_values, bench.shelf.copy(None), file)

    def from_the_journal() -> Measured:
        url = bench.shelf.copy(None)
        measure(_append, url, file)
        return bench.ours(_present_values, url, None)

    for source, run, target in (("files", from_files, 50), ("the journal", from_the_journal, 100)):
        ours = bench.median(run)
        for key in keys:
            found, expected = ours.found.get(key, 0), other.found.get(key, 0)
            require(abs(found - expected) <= 0.00501, f"{key} is {found}, and there {expected}")
        name = f"lifelib's {GROUPS * copies} groups, from {source}"
        yield Ratio(name, "`ifrs17a`", ours, other, target, at_least=True)


def _peer(folder: Path, copies: int) -> Measured:
    script = Path(__file__).with_name("run_lifelib.py")
    command = [sys.executable, "-P", script, folder, str(copies)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    found = json.loads((folder / "found.json").read_text())
    require(found["groups"] == GROUPS * copies, "ifrs17a did not measure every group")
    values = {key: round(value, 6) for key, value in found["values"].items()}
    return Measured(found["seconds"], found["peak_mib"], values)


def _append(_: Clock, url: str, file: Path) -> None:
    with Ledger(url) as ledger:
        ledger.append(file, actor="bench")


def _present_values(clock: Clock, url: str, file: Path | None) -> dict[str, float]:
    with Ledger(url) as ledger, clock.running():
        if file:
            ledger.append(file, actor="bench")
        frame = ledger.balances(exact=False)
    return {f"{r.group} {str(r.period_end)[:7]}": r.lrc_pv for r in frame.itertuples()}
