"""What the reconciliations share: opening and closing balances (99) and the lines of 105.

Transfers between components cancel within their line. Where rounding leaves a few minor units over,
they count as a change in estimates, so a line may differ from `movements` by as much.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from projections.basis.movements import Unreconciled
from projections.posting.accounts import ACCOUNTS
from projections.posting.books import (
    ENGINE,
    ENGINE_RESTATED,
    ERROR,
    ERROR_IN_YEAR,
    LATE,
    POLICY,
    POLICY_IN_YEAR,
    Entry,
)
from projections.reporting.disclosures.schedule import (
    Line,
    Sums,
    heading,
    looked_up,
    names_of,
    total,
)
from projections.reporting.disclosures.years import CARRIED, GroupYear, Year

MANUAL = ("manual_adjustment", "adjustment_reversed")
SERVICE = ("insurance_revenue", "insurance_service_expenses", "reinsurance_result")
# A movement as shown: the entry behind it, then its line, column and minor units.
Shown = tuple[Entry, str, str, int]


def through(name: str) -> str:
    """The taxonomy's name for a movement in the net liability."""
    return f"IncreaseDecreaseThrough{name}InsuranceContractsLiabilityAsset"


RESTATEMENTS = (
    Line("transition", "Transition and opening balances", "C4"),
    Line(POLICY, "Change of accounting policy", "IAS 8.22"),
    Line(ERROR, "Correction of a prior period error", "IAS 8.42"),
)
_RESTATEMENT_OF = {POLICY: POLICY, ERROR: ERROR, ENGINE_RESTATED: ERROR}
CATCH_UP_MEMOS = (
    Line(LATE, "Catch-up on closed periods: late events", role="memo"),
    Line(ENGINE, "Catch-up on closed periods: engine correction", role="memo"),
    Line(POLICY_IN_YEAR, "Catch-up within the year: change of policy", "IAS 34.43", role="memo"),
    Line(ERROR_IN_YEAR, "Catch-up within the year: declared error", role="memo"),
)
NON_PERFORMANCE = Line(
    "non_performance",
    "Changes in reinsurers' non-performance risk",
    "105(b)",
    through("EffectOfChangesInRiskOfNonperformanceByIssuerOfReinsuranceContractsHeld"),
)
ACQUISITION_ASSET = (
    Line("acquisition_expensed", "Acquisition cash flows expensed", "59(a)"),
    Line("acquisition_impairment", "Impairment of the acquisition asset, net", "105B"),
)
SERVICE_RESULT = Line(
    "insurance_service_result",
    "Insurance service result",
    "103, 104",
    through("InsuranceServiceResult"),
    held="Net result of reinsurance held",
    always=True,
)
FINANCE = (
    Line(
        "finance",
        "Insurance finance expenses (income)",
        "105(c)",
        through("InsuranceFinanceIncomeOrExpenses"),
        held="Reinsurance finance expenses (income)",
    ),
    Line("exchange_differences", "Exchange differences", "30"),
    Line("translation", "Translation to the presentation currency", "IAS 21.39(c)"),
)
_CASH = (
    Line(
        "premiums",
        "Premiums received",
        "105(a)(i)",
        through("PremiumsReceivedForInsuranceContractsIssued"),
        held="Premiums paid",
        held_element=through("PremiumsPaidForReinsuranceContractsHeld"),
    ),
    Line(
        "acquisition_paid",
        "Insurance acquisition cash flows",
        "105(a)(ii)",
        through("InsuranceAcquisitionCashFlows"),
    ),
    Line(
        "claims_paid",
        "Claims and other expenses paid",
        "105(a)(iii)",
        through(
            "IncurredClaimsPaidAndOtherInsuranceServiceExpensesPaidForInsuranceContractsIssued"
            "ExcludingInsuranceAcquisitionCashFlows"
        ),
        held="Amounts received",
        held_element=through(
            "IncurredClaimsRecoveredAndOtherInsuranceServiceExpensesRecovered"
            "UnderReinsuranceContractsHeld"
        ),
    ),
    Line("consideration_received", "Consideration for contracts acquired", "B94"),
    Line("consideration_paid", "Consideration for contracts transferred out", "77(a)"),
)
_TRANSFERS = (
    Line("acquisition_derecognised", "Acquisition asset taken into groups", "28C"),
    Line("business_acquired", "Contracts acquired in a business combination", "B94"),
    Line("loss_to_goodwill", "Losses at acquisition taken to goodwill", "B95A"),
    Line("notional_premium", "Notional premiums on modification", "77(b)"),
    Line("returns_shared", "Returns shared with other groups", "B68"),
)
_MODEL = Line("model_changed", "Opening balances moved to or from the other model")
_MEMO = (*CATCH_UP_MEMOS, Line("of_which_manual", "Manual adjustments", role="memo"))
_BY_ACCOUNT = {
    "insurance_finance": "finance",
    "reinsurance_finance": "finance",
    "exchange_differences": "exchange_differences",
    "translation_reserve": "translation",
    "goodwill": "loss_to_goodwill",
    "reinsurance_non_performance": "non_performance",
    "acquisition_impairment": "acquisition_impairment",
}
_BY_STEP = {
    "premiums_received": "premiums",
    "expenses_paid": "claims_paid",
    "acquisition_expensed": "acquisition_expensed",
} | {line.name: line.name for line in (*_CASH[1:], *_TRANSFERS) if line.name != "loss_to_goodwill"}


def _balances(when: str) -> list[Line]:
    sides = [
        Line(f"{when}_{side}", f"{when.title()} {side}", "99(b)", element, always=True)
        for side, element in (
            ("assets", "InsuranceContractsThatAreAssets"),
            ("liabilities", "InsuranceContractsThatAreLiabilities"),
        )
    ]
    net = Line(when, f"Net {when} balance", "99", "InsuranceContractsLiabilityAsset", always=True)
    return [*sides, total(net, sides)]


def lines_around(service: Sequence[Line], transfers: Sequence[Line] = ()) -> tuple[Line, ...]:
    """A whole reconciliation. `service` ends with the service result."""
    income = Line("comprehensive_income", "Total in comprehensive income", always=True)
    cash = Line("cash_flows", "Total cash flows", "105(a)", through("CashFlows"))
    *sides, closing = _balances("closing")
    moved = names_of(RESTATEMENTS, income, cash, transfers, _TRANSFERS, _MODEL)
    return (
        *_balances("opening"),
        heading("Taken to opening equity"),
        *RESTATEMENTS,
        *service,
        *FINANCE,
        total(income, service[-1], FINANCE),
        heading("Cash flows"),
        *_CASH,
        total(cash, _CASH),
        heading("Transfers"),
        *transfers,
        *_TRANSFERS,
        _MODEL,
        heading(""),
        *sides,
        closing._replace(casts=("opening", *moved)),
        heading("Included in the movements above"),
        *_MEMO,
    )


def restatement_of(entry: Entry) -> str:
    return _RESTATEMENT_OF.get(entry.cause, "transition")


def shared_line(entry: Entry) -> str | None:
    """The line, where it is the same in every reconciliation."""
    if entry.is_opening:
        return restatement_of(entry)
    return _BY_ACCOUNT.get(entry.other) or _BY_STEP.get(entry.step)


def manual_is_service(entry: Entry) -> bool:
    return entry.step in MANUAL and looked_up(ACCOUNTS, entry.other, entry).line in SERVICE


def rolled(
    year: Year,
    kind: str,
    is_paa: bool,
    column_of: Callable[[str, GroupYear], str],
    movements: Callable[[GroupYear], Iterator[Shown]],
) -> Sums:
    """The closing balance is the posted one, and the movements must arrive at it."""
    sums = Sums()
    for group in year.of(kind):
        if is_paa not in (group.was_paa, group.is_paa):
            continue
        if group.is_paa != is_paa:
            leaving = replace(group, basis=group.opening_basis)
            side = "assets" if group.portfolio in year.opening_assets else "liabilities"
            for component in CARRIED.intersection(group.opening):
                column, units = column_of(component, leaving), group.opening[component]
                sums.add(f"opening_{side}", units, column)
                sums.add(_MODEL.name, -units, column)
            continue
        left: dict[str, int] = {}
        for when, balances, assets, sign in (
            ("opening", group.opening, year.opening_assets, 1),
            ("closing", group.closing, year.assets, -1),
        ):
            side = "assets" if group.portfolio in assets else "liabilities"
            joins = when == "opening" and group.was_paa != is_paa
            for component in CARRIED.intersection(balances):
                column = column_of(component, group)
                sums.add(_MODEL.name if joins else f"{when}_{side}", balances[component], column)
                left[column] = left.get(column, 0) + sign * balances[component]
        for entry, line, column, units in movements(group):
            sums.add(line, units, column)
            left[column] = left.get(column, 0) + units
            if not entry.is_opening:
                if entry.cause:
                    sums.add(entry.cause, units, column)
                if entry.step in MANUAL:
                    sums.add("of_which_manual", units, column)
        if any(left.values()):
            name = group.books.subject.group
            raise Unreconciled(f"group {name!r}: the movements miss the closing balance by {left}")
    return sums
