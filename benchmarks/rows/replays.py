"""Replays of the whole book, with every event in its own period."""

from collections.abc import Iterator
from decimal import Decimal

from benchmarks.bench import Bench
from benchmarks.book.dates import LAST_DAY
from benchmarks.results import report, total
from benchmarks.rows.parsing import parsing
from benchmarks.table import Ratio
from benchmarks.timing import Clock, measure, require
from ifrs17 import Ledger

# It changes the figures of both models.
OTHER_POLICY = {"finance": "oci", "discount_coverage_units": True, "paa_acquisition": "expense"}
# The first key is the general model's, and the second the PAA's. Those two are replayed alone.
POLICIES = (
    {"discount_coverage_units": True},
    {"paa_acquisition": "expense"},
    {"finance": "oci"},
    {"risk_adjustment_finance": True},
    {"locked_in": "simple_average"},
    {"changes_at": "period_start"},
    {"paa_earning": "months"},
    {"paa_discount_claims": False},
)


def replay(bench: Bench) -> Iterator[Ratio]:
    ours = bench.replay(bench.scale, bench.ours)
    yield Ratio("A replay from the events alone", "parsing", ours, parsing(bench), 2)


def whatif(bench: Bench) -> Iterator[Ratio]:
    """All 40 quarters are measured again, from the facts that the closes kept."""
    url = bench.shelf.url(bench.shelf.closed_book(bench.scale))
    ours = bench.median(lambda: bench.ours(report, url, {"set": OTHER_POLICY, "restated": True}))
    bench.check(ours.found, bench.scale, policy=OTHER_POLICY)
    require(total(ours.found, "oci") != 0, "the other policy was not applied")
    yield Ratio("A replay under another policy", "parsing", ours, parsing(bench), 0.5)


def growth(bench: Bench) -> Iterator[Ratio]:
    large, small = bench.beside_a_tenth(lambda scale, _: bench.expected(scale).events)
    name, beside = f"A replay of {large:,} events", f"a tenth of the book, with {small:,}"
    yield Ratio(name, beside, *bench.beside_a_tenth(bench.replay), 12)


def compare(bench: Bench) -> Iterator[Ratio]:
    one, policies = bench.replay(bench.scale), POLICIES[: 2 if bench.quick else None]
    ours = bench.median(
        lambda: bench.ours(_profits, bench.shelf.events_alone(bench.scale), policies)
    )
    bases = {base for base, _ in ours.found}
    require(bases == {total(one.found, "profit")}, "the base is not the books")
    url = bench.shelf.url(bench.shelf.open_book(bench.scale))
    for policy, (_, profit) in zip(policies[:2], ours.found[:2], strict=True):
        alone = total(measure(report, url, {"set": policy}).found, "profit")
        require(profit == alone, f"{policy} differs from its own replay")
    yield Ratio(f"Comparing {len(policies)} policies", "one replay", ours, one, 4)


def _profits(clock: Clock, url: str, policies: tuple) -> list[tuple[Decimal, Decimal]]:
    """The base's profit over all periods, and the alternative's, for each of them."""
    with Ledger(url) as ledger, clock.running():
        frame = ledger.compare(policy=policies, through=LAST_DAY)
    profits = frame[frame["measure"] == "profit"].groupby("alternative", sort=False)
    return [(sum(rows["base"]), sum(rows["value"])) for _, rows in profits]
