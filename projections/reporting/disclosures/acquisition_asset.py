"""The asset for insurance acquisition cash flows (105A, 105B)."""

from collections.abc import Iterator

from projections.posting.books import Entry
from projections.reporting.disclosures import roll
from projections.reporting.disclosures.schedule import (
    Disclosure,
    Line,
    Schedule,
    Sums,
    looked_up,
    total,
)
from projections.reporting.disclosures.years import KINDS, Year

_ASSET = "AssetsForInsuranceAcquisitionCashFlows"
_MOVEMENTS = (
    Line("acquisition_paid", "Paid for contracts not yet recognised", "28B"),
    Line("acquisition_derecognised", "Taken into the measurement of groups", "28C"),
    Line("acquisition_expensed", "Expensed as incurred", "59(a)"),
    Line(
        "acquisition_impaired",
        "Impairment losses",
        "105B",
        f"DecreaseThroughImpairmentLosses{_ASSET}",
    ),
    Line(
        "acquisition_impairment_reversed",
        "Reversals of impairment losses",
        "105B",
        f"IncreaseThroughReversalsOfImpairmentLosses{_ASSET}",
    ),
    Line("exchange_difference", "Exchange differences", "30"),
    Line("translation_difference", "Translation to the presentation currency", "IAS 21.39(c)"),
)
_ROLL = (
    Line("opening", "Opening balance", "105A", _ASSET, always=True),
    *roll.RESTATEMENTS,
    *_MOVEMENTS,
)
LINES = (*_ROLL, total(Line("closing", "Closing balance", "105A", _ASSET, always=True), _ROLL))
_BY_STEP = {line.name: line.name for line in _MOVEMENTS}


def line_of(entry: Entry) -> str:
    return (
        roll.restatement_of(entry) if entry.is_opening else looked_up(_BY_STEP, entry.step, entry)
    )


def _schedules(year: Year) -> Iterator[Schedule]:
    for kind in KINDS:
        sums = Sums()
        for group in year.of(kind):
            if units := group.opening.get("acquisition_asset"):
                sums.add("opening", -units)
            for entry in group.entries:
                if entry.component == "acquisition_asset":
                    sums.add(line_of(entry), -entry.units)
        yield from sums.schedules(year, LINES, kind=kind)


DISCLOSURE = Disclosure(
    "acquisition-asset",
    "Asset for insurance acquisition cash flows",
    "105A-105B",
    "Falls in the asset are in brackets.",
    _schedules,
)
