"""The rows of the table. Each measures both of its sides, and checks their results."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks import book, work
from benchmarks.book import dates
from benchmarks.shelf import Shelf
from benchmarks.timing import Measured, measure, require

# The peer would take a quarter of an hour over the whole book.
MOST_APPENDED = 0.1
POLICIES = (
    {"finance": "oci"},
    {"risk_adjustment_finance": True},
    {"locked_in": "simple_average"},
    {"changes_at": "period_start"},
    {"discount_coverage_units": True},
    {"paa_acquisition": "expense"},
    {"paa_earning": "months"},
    {"paa_discount_claims": False},
)


class Row(NamedTuple):
    """A target of `at_least` is for our speed over the other's, and else for our time over its."""

    work: str
    beside: str
    ours: Measured
    other: Measured
    target: float
    at_least: bool = False

    @property
    def ratio(self) -> float:
        ratio = self.ours.seconds / self.other.seconds
        return 1 / ratio if self.at_least else ratio

    @property
    def is_met(self) -> bool:
        return self.ratio >= self.target if self.at_least else self.ratio <= self.target


@dataclass
class Bench:
    shelf: Shelf
    folder: Path
    scale: float
    copies: int
    profile: bool
    replays: dict[float, Measured] = field(default_factory=dict)

    def ours(self, function: Callable[..., Any], *arguments: Any) -> Measured:
        return measure(function, *arguments, profile=self.profile)

    def replay(self, scale: float) -> Measured:
        if scale not in self.replays:
            self.replays[scale] = measure(work.replay, self.shelf.open_book(scale))
        return self.replays[scale]

    def written(self, name: str, events: Iterable[book.Event]) -> Path:
        path = self.folder / f"{name}.jsonl"
        path.write_text("".join(json.dumps(event) + "\n" for event in events))
        return path


def append(bench: Bench) -> Iterator[Row]:
    from benchmarks import peers

    files = [
        bench.written(
            "book", (e for _, es in book.quarters(min(bench.scale, MOST_APPENDED)) for e in es)
        )
    ]
    count = sum(file.read_bytes().count(b"\n") for file in files)
    url = bench.shelf.empty("append")
    ours = bench.ours(work.append, url, files)
    saved = measure(peers.eventsourcing_saves, bench.shelf.empty("peer"), files)
    copied = measure(peers.bare_copy, bench.shelf.empty("copy"), url)
    require(ours.found == saved.found == copied.found == count, "an append lost events")
    name = f"Append of {count:,} events"
    yield Row(name, "`eventsourcing`'s batched saves", ours, saved, 3, at_least=True)
    yield Row(name, "a bare COPY", ours, copied, 0.25, at_least=True)


def replay(bench: Bench) -> Iterator[Row]:
    url = bench.shelf.open_book(bench.scale)
    ours = bench.ours(work.replay, url) if bench.profile else bench.replay(bench.scale)
    read = measure(work.read_and_parse, url)
    require(read.found == ours.found["events"], "the two sides read different events")
    yield Row("Full replay", "reading and `json.loads`", ours, read, 3)


def lifelib(bench: Bench) -> Iterator[Row]:
    from benchmarks import lifelib_sample, run_lifelib

    command = [sys.executable, "-P", run_lifelib.__file__, str(bench.folder), str(bench.copies)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    peer = json.loads((bench.folder / "found.json").read_text())
    events = list(lifelib_sample.events_of(bench.folder))
    file = bench.written("lifelib", events)
    ours = bench.ours(work.present_values, bench.shelf.empty("lifelib"), file)
    direct = {event["group"] for event in events if event["type"] == "contract_recognised"}
    require(len(direct) == 9 * bench.copies, "the sample's direct groups are not all there")
    keys = [f"{group} {y}-{m:02}" for group in direct for y, m in lifelib_sample.PERIODS]
    valued = [key for key in keys if peer["values"].get(key)]
    require(len(valued) == 17 * bench.copies, "ifrs17a's present values are not all there")
    for key in keys:
        found, expected = ours.found.get(key, 0), peer["values"].get(key, 0)
        require(abs(found - expected) <= 0.00501, f"{key} is {found}, and in ifrs17a {expected}")
    other = Measured(peer["seconds"], peer["peak_mib"], None)
    name = f"lifelib's sample of {peer['groups']} groups"
    yield Row(name, "`ifrs17a`", ours, other, 100, at_least=True)


def close(bench: Bench) -> Iterator[Row]:
    whole = bench.replay(bench.scale)
    ours = bench.shelf.close_last_quarter(bench.scale, profile=bench.profile)
    stored = measure(work.stored_digest, bench.shelf.closed_book(bench.scale))
    require(ours.found == 1, "the close was not of one quarter")
    require(stored.found == whole.found["last_digest"], "the close differs from a full replay")
    yield Row("Closing the 40th quarter", "a full replay", ours, whole, 0.1)


def compare(bench: Bench) -> Iterator[Row]:
    url, whole = bench.shelf.open_book(bench.scale), bench.replay(bench.scale)
    ours = bench.ours(work.compare, url, POLICIES)
    require(
        {base for base, _ in ours.found} == {whole.found["profit"]}, "the base is not the books"
    )
    # One key of the general model's, and one of the PAA's.
    for place in (4, 5):
        alone = measure(work.replay, url, 1, POLICIES[place]).found["profit"]
        require(ours.found[place][1] == alone, f"{POLICIES[place]} differs from its own replay")
    yield Row(f"Comparing {len(POLICIES)} policies", "one replay", ours, whole, 4)


def explain(bench: Bench) -> Iterator[Row]:
    large, small = (bench.shelf.closed_book(scale) for scale in (bench.scale, bench.scale / 10))
    first, year = f"{dates.FIRST_YEAR}-03-31", dates.LAST_DAY.year
    cases: list[tuple[Any, ...]] = [
        ("`explain` of a life entry", work.explain, f"life-1/{year}-00"),
        ("`explain` of a motor entry", work.explain, f"motor/{year}/profitable"),
        ("A report on one closed quarter", work.closed_report, None, first),
        (
            "A report on 40 closed quarters, one portfolio",
            work.closed_report,
            "motor",
            work.LAST,
        ),
    ]
    for name, function, *arguments in cases:
        ours, other = bench.ours(function, large, *arguments), measure(function, small, *arguments)
        yield Row(name, "a tenth of the book", ours, other, 2)


def growth(bench: Bench) -> Iterator[Row]:
    large, small = bench.replay(bench.scale), bench.replay(bench.scale / 10)
    name = f"Replay of {large.found['events'] / small.found['events']:.1f} times the events"
    yield Row(name, "a tenth of the book", large, small, 12)


def workers(bench: Bench) -> Iterator[Row]:
    one = bench.replay(bench.scale)
    two = bench.ours(work.replay, bench.shelf.open_book(bench.scale), 2)
    require(two.found == one.found, "two workers' postings differ from one's")
    yield Row("Replay on two workers", "one", two, one, 1.5, at_least=True)


ROWS = {f.__name__: f for f in (append, replay, lifelib, close, compare, explain, growth, workers)}
