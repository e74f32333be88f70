"""The peak memory of each way in which a long file is loaded, replaced or taken back."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from benchmarks.bench import Bench
from benchmarks.table import Memory
from benchmarks.timing import Clock, require
from ifrs17 import Ledger

YEAR_END, NEXT_YEAR_END = "2024-12-31", "2025-12-31"
COST, YEARS_PROJECTED = 500, 20
RECIPE = """\
[[feeds]]
kind = "policies"
files = "first.csv"
rate = 0
date_order = "dmy"
"""
# From a path, a number of rows and a seed, to the premium that 2024 earns.
Writer = Callable[[Path, int, int], float]


def long_files(bench: Bench, count: int, write_bordereau: Writer) -> Iterator[Memory]:
    """They follow one another on one journal, so the loads are numbered 1, 2, 3."""
    url, folder = bench.shelf.copy(None), bench.folder

    def run(
        work: str, figure: str, expected: float, call: str, *given: Any, **options: Any
    ) -> Memory:
        measured = bench.ours(_called, url, figure, call, given, options)
        found = measured.found
        require(abs(found - expected) < 1, f"{work} gives {figure} {found}, not {expected:,.2f}")
        return Memory(f"{work}, {count:,} rows", measured)

    (recipe := folder / "recipe.toml").write_text(RECIPE)
    earned = write_bordereau(folder / "first.csv", count, 1)
    yield run("`load` of a bordereau", "revenue", earned, "load", recipe, YEAR_END)

    earned = write_bordereau(table := folder / "table.csv", count, 2)
    work, options = "`--supersede` of a bordereau", {"rate": 0, "supersede": 1}
    yield run(
        work, "revenue", earned, "import_file", "policies", table, date_order="dmy", **options
    )

    for work, paid, day, supersede, left in (
        ("An import of claims", 100, YEAR_END, None, COST - 100),
        ("An import of their later totals", 300, NEXT_YEAR_END, None, COST - 300),
        ("`--supersede` of claims with later totals", 150, YEAR_END, 3, COST - 300),
    ):
        _write_claims(table, count, paid)
        given = "import_file", "claims", table
        yield run(work, "lic", left * count, *given, as_at=day, supersede=supersede)
    yield run("`withdraw` of claims", "lic", (COST - 150) * count, "withdraw", 4, "A benchmark")

    url, margin = bench.shelf.copy(None), _write_cash_flows(table, count)
    given = "import_file", "cash-flows", table
    yield run("An import of cash flows", "csm", margin, *given, rate=0, currency="EUR")


def _write_claims(path: Path, count: int, paid: int) -> None:
    """Every policy of the bordereau is in force on the day of the loss, or was cancelled."""
    policies = count - count // 21
    with path.open("w", encoding="utf-8") as file:
        file.write("Claim,Policy,Date of loss,Paid,Outstanding\n")
        lines = (f"K{n},P{n % policies:07},2024-12-30,{paid},{COST - paid}\n" for n in range(count))
        file.writelines(lines)


def _write_cash_flows(path: Path, count: int) -> float:
    """Gives the CSM at the end of 2024, when nothing is discounted and each year has one unit."""
    contracts = count // YEARS_PROJECTED
    with path.open("w", encoding="utf-8") as file:
        file.write("Contract,Period,Premium,Claim,Coverage units\n")
        for year in range(2024, 2024 + YEARS_PROJECTED):
            file.writelines(f"C{n},{year},100,60,1\n" for n in range(contracts))
    return contracts * (100 - 60) * (YEARS_PROJECTED - 1)


def _called(
    clock: Clock, url: str, figure: str, call: str, given: tuple[Any, ...], options: dict[str, Any]
) -> float:
    with Ledger(url) as ledger:
        with clock.running():
            getattr(ledger, call)(*given, actor="bench", **options)
        yearly = {"period": "year"}
        if figure == "revenue":
            return float(ledger.pnl(through=YEAR_END, set=yearly)["insurance_revenue"].sum())
        day = YEAR_END if figure == "csm" else NEXT_YEAR_END
        balances = ledger.balances(through=day, set=yearly)
        return float(balances[balances["period_end"].astype(str) == day][figure].sum())
