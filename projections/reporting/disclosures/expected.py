"""What is expected after the reporting date: CSM release (109), rates (120), cash flows (132)."""

from collections.abc import Iterator, Sequence

from projections.reporting.disclosures.schedule import (
    TOTAL,
    Across,
    Disclosure,
    Figure,
    Line,
    Schedule,
    Sums,
    heading,
    total,
)
from projections.reporting.disclosures.years import CARRIED, KINDS, GroupYear, Year
from projections.reporting.table import Column


def _bands(paragraph: str, *last: tuple[str, str]) -> list[Line]:
    bands = [("year_1", "Within 1 year")]
    bands += [(f"year_{n}", f"{n - 1} to {n} years") for n in range(2, 6)]
    return [Line(name, label, paragraph, always=True) for name, label in [*bands, *last]]


_CSM_BANDS = _bands("109", ("years_6_to_10", "5 to 10 years"), ("after_10", "Over 10 years"))
_CSM_LINES = (
    *_CSM_BANDS,
    total(Line("csm", "Contractual service margin", "109", always=True), _CSM_BANDS),
)
_CASH_BANDS = _bands("132(b)", ("after_5", "Over 5 years"))
_PAID_AHEAD = Line("paid_ahead", "Paid ahead, less the present value of what it pays")
_PRESENT_VALUE = (*_CASH_BANDS, _PAID_AHEAD)
_NOT_CASH = (
    Line("risk_adjustment", "Risk adjustment"),
    Line("csm", "Contractual service margin"),
    Line("lrc_paa", "Premium allocation approach", "132(b)"),
    Line("acquisition_asset", "Acquisition cash flow asset"),
)
_CASH_LINES = (
    heading("Present value of net cash flows"),
    *_PRESENT_VALUE,
    total(Line("present_value", "Total present value", "132(b)", always=True), _PRESENT_VALUE),
    *_NOT_CASH,
    total(Line("carrying_amount", "Carrying amount", "78", always=True), _PRESENT_VALUE, _NOT_CASH),
)
_CASH_COLUMNS = (Across("lrc", "Remaining coverage"), Across("lic", "Incurred claims"), TOTAL)
# The rest is the PAA's coverage. Under the general model a loss component and its offset cancel.
_NOT_CASH_OF = {
    "lrc_ra": ("risk_adjustment", "lrc"),
    "lic_ra": ("risk_adjustment", "lic"),
    "csm": ("csm", "lrc"),
    "acquisition_asset": ("acquisition_asset", "lrc"),
}


def _csm_release(year: Year) -> Iterator[Schedule]:
    for kind in KINDS:
        sums = Sums()
        for group in year.of(kind):
            for index, units in enumerate(group.facts.get("csm_release", ())):
                sums.add(_CSM_BANDS[index if index < 5 else 5 + (index >= 10)].name, units)
        yield from sums.schedules(year, _CSM_LINES, kind=kind, at_date=True)


def _maturity(year: Year) -> Iterator[Schedule]:
    for kind in KINDS:
        for part in ("liabilities", "assets"):
            groups = [
                g for g in year.of(kind) if (g.portfolio in year.assets) == (part == "assets")
            ]
            title = f"portfolios that are {part}"
            yield from _cash_flows(groups).schedules(
                year, _CASH_LINES, _CASH_COLUMNS, kind=kind, part=part, title=title, at_date=True
            )


def _cash_flows(groups: Sequence[GroupYear]) -> Sums:
    sums = Sums()
    for group in groups:
        for column in ("lrc", "lic"):
            for index, units in enumerate(group.facts.get(f"{column}_maturity", ())):
                sums.add(_CASH_BANDS[min(index, 5)].name, units, column)
        if units := group.facts.get("paid_ahead"):
            sums.add(_PAID_AHEAD.name, units, "lrc")
        for component in CARRIED.intersection(group.closing) - {"lrc_pv", "lic_pv"}:
            line, column = _NOT_CASH_OF.get(component, ("lrc_paa", "lrc"))
            sums.add(line, group.closing[component], column)
    return sums


def _yield_curves(year: Year) -> Iterator[Schedule]:
    cells: dict[tuple[str, str], Figure] = {}
    lines, terms = set(), set()
    for group in year.groups:
        curve = group.facts.get("curve")
        if curve and curve.get("used", True) and CARRIED.intersection(group.closing):
            currency = group.facts["group_currency"]
            name = f"{currency}:{curve['name']}"
            lines.add(Line(name, f"{curve['name']} ({currency})", "120", always=True))
            terms |= set(map(int, curve["rates"]))
            cells |= {(name, term): rate for term, rate in curve["rates"].items()}
    if cells:
        columns = [Across(str(t), f"{t} year{'s' * (t > 1)}") for t in sorted(terms)]
        yield Schedule(year, "", "", "", columns, sorted(lines), cells, at_date=True)


CSM_RELEASE = Disclosure(
    "csm-release",
    "Expected release of the contractual service margin",
    "109",
    "By coverage units, without future interest. A net cost of reinsurance is in brackets.",
    _csm_release,
    described=True,
)
MATURITY = Disclosure(
    "maturity",
    "Maturity of cash flows",
    "132(b)",
    "By the year of payment. Net inflows are in brackets.",
    _maturity,
    described=True,
)
YIELD_CURVE = Disclosure(
    "yield-curve",
    "Yield curves",
    "120",
    "Annual effective spot rates.",
    _yield_curves,
    described=True,
    comparative="below",
    figure=Column("rate", "number"),
)
