"""How each disclosure must agree with the statements, and with `balances` and `pnl`."""

from collections import defaultdict
from functools import cache

from ifrs17.api.reports import books_for
from ifrs17.api.view import view_of
from projections.basis.clock import date_of
from projections.reporting.disclosures import DISCLOSURES
from tests.disclosures.notes import Note, rows_of

ISSUED, HELD = KINDS = ("issued", "reinsurance_held")
RESTATEMENTS = ("transition", "policy_change", "prior_period_error")


class Year:
    """One entity's reports for one financial year."""

    def __init__(self, reports, entity, currency, first, last, presented):
        def own(name, keep):
            return [
                row
                for row in reports(name)
                if row["currency"] == currency
                and (presented or row["entity"] == entity)
                and keep(row["period_end"])
            ]

        self.notes = {name: Note(own(name, lambda day: day == last)) for name in DISCLOSURES}
        self.flows = own("pnl", lambda day: first <= day <= last)
        self.closing = own("balances", lambda day: day == last)
        self.opening = own("balances", lambda day: (first - day).days == 1)

    def pnl(self, *columns, kind=KINDS):
        return _sum(self.flows, columns, kind)

    def balance(self, *columns, kind=KINDS):
        return _sum(self.closing, columns, kind)


def _sum(rows, columns, kind):
    kinds = (kind,) if isinstance(kind, str) else kind
    return sum(row[column] for row in rows for column in columns if row["kind"] in kinds)


def sides(rows, kind):
    """The portfolios that are assets, and those that are liabilities."""
    net = defaultdict(int)
    for row in (row for row in rows if row["kind"] == kind):
        net[row["portfolio"]] += row["lrc"] + row["lic"] + row["acquisition_asset"]
    return sum(v for v in net.values() if v < 0), sum(v for v in net.values() if v > 0)


def years(books):
    reports = cache(lambda name: rows_of(books, name))
    names = ("entity", "currency", "period_start", "period_end")
    keys = {tuple(row[name] for name in names) for row in reports("profit-or-loss")}
    found = [Year(reports, *key, bool(books.currency)) for key in sorted(keys)]
    assert sum(len(year.flows) for year in found) == len(reports("pnl"))
    assert max(key[3] for key in keys) == date_of(books.through)
    return found


def position_is_the_balances(year):
    position = year.notes["financial-position"]
    for kind, whose in ((ISSUED, "issued"), (HELD, "held")):
        shown = -position(f"{whose}_assets"), position(f"{whose}_liabilities")
        assert shown == sides(year.closing, kind)
        for column in ("lrc", "lic", "acquisition_asset"):
            assert position("net", kind=kind, column=column) == year.balance(column, kind=kind)
    assert position("finance_reserve") == year.balance("accumulated_oci")


def profit_or_loss_is_the_pnl(year):
    statement = year.notes["profit-or-loss"]
    for line in (
        *("insurance_revenue", "insurance_service_expenses", "reinsurance_result"),
        *("insurance_service_result", "insurance_finance", "reinsurance_finance"),
        *("exchange_differences", "profit", "oci"),
    ):
        assert statement(line) == year.pnl(line), line
    assert statement("comprehensive_income") == year.pnl("profit", "oci")
    assert statement(*RESTATEMENTS) == year.pnl("opening_equity")


def reconciliations_cast(year):
    for name in ("coverage-and-claims", "components"):
        left = defaultdict(int)
        for row in year.notes[name].rows:
            if row["role"] == "line":
                sign = -1 if row["line"].startswith("closing_") else 1
                left[row["kind"], row["part"], row["column"]] += sign * row["amount"]
        assert not any(left.values()), name


def coverage_and_claims_ties(year):
    note = year.notes["coverage-and-claims"]
    for kind, loss, sign in ((ISSUED, "loss_component", 1), (HELD, "loss_recovery", -1)):
        for when, rows in (("opening", year.opening), ("closing", year.closing)):
            shown = note(f"{when}_assets", kind=kind), note(f"{when}_liabilities", kind=kind)
            assert shown == sides(rows, kind)
        of_loss = sign * year.balance(loss, kind=kind)
        assert note("closing", kind=kind, column="loss_component") == of_loss
        assert note("closing", kind=kind, column="lrc") == year.balance("lrc", kind=kind) - of_loss
        claims = note("closing", kind=kind, column=("lic", "lic_pv", "lic_ra"))
        assert claims == year.balance("lic", kind=kind)
        for line, columns in (
            ("insurance_service_result", ["insurance_service_result"]),
            ("comprehensive_income", ["profit", "oci"]),
        ):
            assert -note(line, kind=kind) == year.pnl(*columns, kind=kind), line
    for line in ("insurance_revenue", "insurance_service_expenses"):
        assert -note(line, kind=ISSUED) == year.pnl(line, kind=ISSUED), line
    statement = year.notes["profit-or-loss"]
    assert -note("insurance_revenue", kind=HELD) == statement("reinsurance_premiums")
    assert -note("insurance_service_expenses", kind=HELD) == statement("reinsurance_recoveries")
    assert note("investment_components") == note("acquisition_derecognised") == 0
    assert note("onerous_losses", kind=ISSUED, column="lrc") == 0 or note("of_which_manual")


def components_tie(year):
    note, coverage = year.notes["components"], year.notes["coverage-and-claims"]
    for kind in KINDS:
        for line in (
            *("opening_assets", "opening_liabilities", "closing_assets", "closing_liabilities"),
            *("insurance_service_result", "finance", "comprehensive_income", "cash_flows"),
            *RESTATEMENTS,
        ):
            assert note(line, kind=kind) == coverage(line, kind=kind, part="not_paa"), line
        assert note("closing", kind=kind, column="csm") == year.balance("csm", kind=kind)
        paa = coverage("closing", kind=kind, column="lic_ra")
        risk = year.balance("lrc_ra", "lic_ra", kind=kind)
        assert note("closing", kind=kind, column="ra") == risk - paa
        assert note("estimates_adjusting_csm", kind=kind) == 0
    assert note("estimates_not_adjusting_csm", column="csm") == 0


def acquisition_asset_ties(year):
    note = year.notes["acquisition-asset"]
    assert note("closing") == -year.balance("acquisition_asset")
    assert note("opening") == -_sum(year.opening, ["acquisition_asset"], KINDS)


def revenue_ties(year):
    note, statement = year.notes["revenue"], year.notes["profit-or-loss"]
    assert note("insurance_revenue", kind=ISSUED) == statement("insurance_revenue")
    assert note("insurance_revenue", kind=HELD) == statement("reinsurance_premiums")
    assert note("csm_released") == -year.notes["components"]("csm_released")


def new_business_ties(year):
    note, components = year.notes["new-business"], year.notes["components"]
    assert note("effect") - note("loss_to_goodwill") == components("new_contracts")
    assert note("csm") == components("new_contracts", column="csm")
    assert note("lrc_ra") == components("new_contracts", column="ra")
    assert note("effect", kind=ISSUED, column=("issued", "acquired", "mixed")) == 0


def csm_release_ties(year):
    for kind in KINDS:
        assert year.notes["csm-release"]("csm", kind=kind) == year.balance("csm", kind=kind)


def finance_ties(year):
    note, statement = year.notes["finance"], year.notes["profit-or-loss"]
    for kind, word in ((ISSUED, "insurance"), (HELD, "reinsurance")):
        assert note("finance", kind=kind) == -year.notes["coverage-and-claims"](
            "finance", kind=kind
        )
        assert note("finance", kind=kind) == note("profit_or_loss", "oci", kind=kind)
        assert note("profit_or_loss", kind=kind) == statement(f"{word}_finance")
        assert note("oci", kind=kind) == statement(f"{word}_finance_oci", f"{word}_recycled")
        assert note("closing", kind=kind) == year.balance("accumulated_oci", kind=kind)


def transition_ties(year):
    note = year.notes["transition"]
    for kind in {row["kind"] for row in note.rows}:
        revenue = year.notes["revenue"]("insurance_revenue", kind=kind)
        assert note("insurance_revenue", kind=kind) == revenue
        assert note("closing", kind=kind, part="csm") == year.balance("csm", kind=kind)
        reserve = year.balance("accumulated_oci", kind=kind)
        assert note("closing", kind=kind, part="reserve") == reserve


def claims_development_ties(year):
    note = year.notes["claims-development"]
    parts = ("outstanding", "earlier_years", "non_performance", "discounting", "adjustments")
    views = [(ISSUED, ISSUED)] + [("net", KINDS)] * any(r["kind"] == HELD for r in year.closing)
    for shown, kind in views:
        assert note(*parts, kind=shown) == year.balance("lic_pv", kind=kind)
        assert note("risk_adjustment", kind=shown) == year.balance("lic_ra", kind=kind)
        assert note("lic", kind=shown) == year.balance("lic", kind=kind)
        assert note("estimate", "paid", kind=shown) == note("outstanding", kind=shown)


def maturity_ties(year):
    note = year.notes["maturity"]
    for kind in KINDS:
        shown = [note("carrying_amount", kind=kind, part=p) for p in ("assets", "liabilities")]
        assert tuple(shown) == sides(year.closing, kind)
        for column in ("lrc", "lic"):
            cash = year.balance(f"{column}_pv", kind=kind)
            assert note("present_value", kind=kind, column=column) == cash


TIES = (
    position_is_the_balances,
    profit_or_loss_is_the_pnl,
    reconciliations_cast,
    coverage_and_claims_ties,
    components_tie,
    acquisition_asset_ties,
    revenue_ties,
    new_business_ties,
    csm_release_ties,
    finance_ties,
    transition_ties,
    claims_development_ties,
    maturity_ties,
)


def check(books):
    for year in years(books):
        for tie in TIES:
            tie(year)


def check_ledger(ledger, **view):
    check(books_for(ledger, view_of(**view), described=True))
