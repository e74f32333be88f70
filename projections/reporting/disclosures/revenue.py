"""The analysis of insurance revenue (106), and likewise of reinsurance premiums."""

from collections.abc import Iterator

from projections.posting.books import Entry
from projections.reporting.disclosures.roll import MANUAL
from projections.reporting.disclosures.schedule import (
    Disclosure,
    Line,
    Schedule,
    Sums,
    heading,
    looked_up,
    total,
)
from projections.reporting.disclosures.years import KINDS, GroupYear, Year

_COVERAGE = (
    Line(
        "expected_claims",
        "Expected claims and other expenses",
        "106(a)(i)",
        "InsuranceRevenueInsuranceServiceExpensesIncurredDuringPeriodMeasuredAtAmounts"
        "ExpectedAtBeginningOfPeriod",
        held="Expected recoveries",
    ),
    Line(
        "risk_released",
        "Change in the risk adjustment",
        "106(a)(ii)",
        "InsuranceRevenueChangeInRiskAdjustmentForNonfinancialRisk",
    ),
    Line(
        "csm_released",
        "CSM recognised for services",
        "106(a)(iii)",
        "InsuranceRevenueContractualServiceMarginRecognisedInProfitOrLoss"
        "BecauseOfTransferOfServices",
    ),
    Line(
        "premium_experience",
        "Experience adjustments for premiums",
        "106(a)(iv)",
        "InsuranceRevenueOtherAmounts",
    ),
    Line(
        "loss_released",
        "Loss component released with no outflow",
        "52",
        held="Loss recovery released or capped",
    ),
    Line("retroactive_cost", "Net cost of cover for past events", "65A"),
)
_ACQUISITION = Line(
    "acquisition_recovered",
    "Recovery of acquisition cash flows",
    "106(b)",
    "InsuranceRevenueAllocationOfPortionOfPremiumsThatRelateToRecoveryOf"
    "InsuranceAcquisitionCashFlows",
)
_FURTHER = (
    Line("premium_earned", "Contracts under the premium allocation approach", "B126"),
    Line("manual_adjustments", "Manual adjustments"),
)
REVENUE = Line(
    "insurance_revenue",
    "Insurance revenue",
    "83",
    "InsuranceRevenue",
    held="Allocation of reinsurance premiums",
    held_element="ExpensesFromAllocationOfPremiumsPaidToReinsurer",
    always=True,
)
LINES = (
    heading("Contracts not under the premium allocation approach"),
    *_COVERAGE,
    total(
        Line(
            "remaining_coverage",
            "Changes in the remaining coverage",
            "106(a)",
            "InsuranceRevenueAmountsRelatingToChangesInLiabilityForRemainingCoverage",
        ),
        _COVERAGE,
    ),
    _ACQUISITION,
    heading(""),
    *_FURTHER,
    total(REVENUE, _COVERAGE, _ACQUISITION, _FURTHER),
)
# The taxonomy's analysis of revenue has no twin for reinsurance held.
_HELD_LINES = tuple(line._replace(element="") for line in LINES)
_BY_STEP = {
    "expected_expenses": "expected_claims",
    "premium_variance": "premium_experience",
    "premium_written_off": "premium_experience",
    "loss_recovery_capped": "loss_released",
    **dict.fromkeys(MANUAL, "manual_adjustments"),
    **{line.name: line.name for line in (*_COVERAGE, _ACQUISITION, *_FURTHER)},
}


def line_of(entry: Entry) -> str:
    return looked_up(_BY_STEP, entry.step, entry)


def revenue_entries(group: GroupYear) -> Iterator[Entry]:
    return (e for e in group.entries if e.other in ("insurance_revenue", "reinsurance_premiums"))


def _schedules(year: Year) -> Iterator[Schedule]:
    for kind, lines in zip(KINDS, (LINES, _HELD_LINES), strict=True):
        sums = Sums()
        for group in year.of(kind):
            for entry in revenue_entries(group):
                sums.add(line_of(entry), -entry.units)
        yield from sums.schedules(year, lines, kind=kind)


DISCLOSURE = Disclosure(
    "revenue",
    "Analysis of insurance revenue",
    "106",
    "Expenses are in brackets. The loss component's share is left out of each line.",
    _schedules,
)
