"""The composite insurer's year runs from its recipe, and meets the sums of its files."""

import csv
import datetime as dt
import warnings
from collections import Counter
from decimal import Decimal

import pytest

from ifrs17 import Ledger, LedgerWarning
from ledger.records import OWN_TYPES
from projections.basis.policy import Layer
from projections.reporting.disclosures import DISCLOSURES
from projections.sharing.history import build
from tests.properties.books import Reports
from tests.properties.laws.variants import figures
from tests.properties.moving_out import cells_of
from tests.support.composite_2025 import later_events
from tests.support.examples import ROOT

FOLDER = ROOT / "composite-insurer"
QUARTERS = ("2024-03-31", "2024-06-30", "2024-09-30", "2024-12-31")
CONTROLS = {
    "written": ("661167.01", "354101.91"),
    "earned": ("313862.38", "190347.99"),
    "opening": ("260000", "190000"),
    "paid": ("319386.36", "161006.92"),
    "salvage": ("1871.22", "1468.54"),
    "case": ("325939.21", "143584.34"),
    "ibnr": ("137320", "54928"),
}
FACE = {"paa_discount_claims": False}
pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
each_portfolio = pytest.mark.parametrize("portfolio", ["motor", "property"])


@pytest.fixture(scope="module")
def year():
    ledger = Ledger(":memory:")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LedgerWarning)
        for day in QUARTERS:
            ledger.load(FOLDER / "recipe.toml", day)
            ledger.close(day)
    return ledger


@pytest.fixture(scope="module")
def moved(year):
    """The sum of the movements that match, with claims at their face."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LedgerWarning)
        rows = year.report("movements", set=FACE).fillna("").to_dict("records")
    return lambda **match: sum(
        Decimal(str(row["amount"])) for row in rows if all(row[k] == v for k, v in match.items())
    )


def control(name, portfolio):
    return Decimal(CONTROLS[name][portfolio == "property"])


def rows_of(pattern, skip=0):
    for path in FOLDER.glob(pattern):
        yield from csv.DictReader(path.read_text(encoding="utf-8").splitlines()[skip:])


def overpaid(portfolio):
    """What was received above the premium of the policies that ran their course."""
    rows = [row for row in rows_of("prem_*.csv", 2) if row["Product"] == portfolio]
    excess = Counter()
    for row in rows_of("cash_*.csv"):
        excess[row["Policy No"]] += Decimal(row["Gross Amount"])
    for row in rows:
        excess[row["Policy No"]] -= Decimal(row["Gross Premium"])
    cancelled = {row["Policy No"] for row in rows if row["Trans Type"] == "CAN"}
    return sum(max(excess[name], 0) for name in {row["Policy No"] for row in rows} - cancelled)


@each_portfolio
def test_premiums(year, portfolio):
    frame = year.report("pnl", portfolio=portfolio, through=2025)
    is_new = frame["group"].str.startswith(f"{portfolio}/")
    new, extra = frame[is_new], overpaid(portfolio)
    earned = new[new["period_end"].astype(str) <= QUARTERS[-1]]["insurance_revenue"].sum()
    assert frame[~is_new]["insurance_revenue"].sum() == control("opening", portfolio)
    assert new["insurance_revenue"].sum() == control("written", portfolio) + extra
    assert abs(earned - control("earned", portfolio) - extra) <= Decimal("0.02")


@each_portfolio
def test_claims(year, moved, portfolio):
    net = control("paid", portfolio) - control("salvage", portfolio)
    assert moved(portfolio=portfolio, step="claims_paid") == -net
    assert moved(portfolio=portfolio, component="lic_pv", detail="") == control("case", portfolio)
    assert moved(portfolio=portfolio, component="lic_pv", detail="IBNR") == control(
        "ibnr", portfolio
    )


def test_salvage(year):
    bodies = [record.body for record in year._store().records()]
    back = [
        Decimal(b["amount"]) for b in bodies if b["type"] == "claim_paid" and "-" in b["amount"]
    ]
    assert -sum(back) == control("salvage", "motor") + control("salvage", "property")


def test_the_layer_and_its_third_reinstatement(moved):
    layer = {"portfolio": "property-ceded", "component": "lic_pv"}
    assert moved(**layer, detail="") == Decimal("-19515.61")
    assert moved(**layer, detail="reinstatement premium") == 12000 / 2


def test_cash_and_overheads(moved):
    def of_both(**match):
        return sum(moved(portfolio=portfolio, **match) for portfolio in ("motor", "property"))

    commission = sum(Decimal(row["Commission Deducted"]) for row in rows_of("cash_*.csv"))
    assert of_both(step="premiums_received") == Decimal("802267.78")
    assert of_both(step="expenses_paid") + of_both(step="acquisition_paid") == -88800 - commission


def test_the_polish_treaty_has_two_like_sides(moved):
    assert moved(portfolio="pl-motor", step="claims_paid") == -4 * 60000
    assert moved(portfolio="pl-ceded", step="premium_earned") == 4 * 50000
    assert moved(portfolio="pl-ceded", step="claims_incurred", component="lic_pv") == -4 * 30000
    assert moved(portfolio="pl-ceded") == moved(portfolio="pl-assumed") == 0


def test_nothing_is_late_and_nothing_loads_twice(year):
    assert set(year.report("movements")["cause"].fillna("")) == {""}
    for day in (QUARTERS[0], QUARTERS[-1]):
        assert {file.status for file in year.load(FOLDER / "recipe.toml", day).files} == {
            "already in"
        }


@pytest.fixture(scope="module")
def stayed_and_moved(year, tmp_path_factory):
    """The events of each journal, to the end of 2025."""
    records = [r for r in year._store().records() if r.body["type"] not in OWN_TYPES]
    history = build(records)
    groups, later = dict(history.register.groups_by_contract()), list(later_events(history))
    with warnings.catch_warnings(), Ledger(":memory:") as stayed, Ledger(":memory:") as moved:
        warnings.simplefilter("ignore", LedgerWarning)
        path = year.move_out(tmp_path_factory.mktemp("moved") / "openings.xlsx", through=2024)
        moved.import_file("openings", path)
        moved.append(
            [
                e | {"contract": groups[e["contract"]]} if e.get("contract") in groups else e
                for e in later
            ]
        )
        stayed.append([*(record.body for record in records), *later])
        return stayed._store().records(), moved._store().records()


@pytest.mark.slow
@pytest.mark.parametrize("overrides", [None, Layer(consolidated=True)])
def test_it_moves_out_whole_and_goes_on_with_the_same_figures(stayed_and_moved, overrides):
    """To 0.001% of a group's largest figure, for the amounts that the workbook rounds."""
    first, last = dt.date(2025, 1, 1), dt.date(2025, 12, 31)
    stayed, moved = (Reports(each, overrides, last, described=True) for each in stayed_and_moved)
    right, given, sizes = figures(stayed), figures(moved), Counter()
    for (_, name, _), amount in right.items():
        sizes[name] = max(sizes[name], abs(amount))
    allowed = {name: size / 100_000 + Decimal("0.05") for name, size in sizes.items()}
    keys = [key for key in {*right, *given} if key[0] >= first]
    assert len(keys) > 400
    assert not {k: (right[k], given[k]) for k in keys if abs(right[k] - given[k]) > allowed[k[1]]}
    for name in DISCLOSURES.keys() - {"yield-curve"}:
        right, given = (cells_of(each[name], first) for each in (stayed, moved))
        if name == "transition":  # The journal that stayed had no treaty brought in.
            given = Counter({key: amount for key, amount in given.items() if key[1] == "issued"})
        apart = {k: (right[k], given[k]) for k in {*right, *given} if abs(right[k] - given[k]) > 1}
        assert not apart, name
