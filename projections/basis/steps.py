"""The one table from movements to entries: each step's paragraph and its other account."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

CLEARING = "measurement_clearing"
# The detail of the entries that bring a recovered loss from locked-in to current rates.
BYPASSING = "bypassing the CSM"
# The detail of the exchange differences that outlast the elimination of their business.
INTERNAL = "internal business"
_REVENUE, _FINANCE, _CASH = "insurance_revenue", "insurance_finance", "cash"


class Step(NamedTuple):
    """`account` and `paragraph` hold for each component not named in `but`."""

    account: str
    paragraph: str
    but: Mapping[str, tuple[str, str]] = {}


def _release(paragraph: str) -> Step:
    """The loss component's share is left out of revenue and of expenses alike (49)."""
    shares = {
        "loss_component": ("loss_allocated", "51"),
        "loss_component_offset": (_REVENUE, "51"),
    }
    return Step(_REVENUE, paragraph, shares)


def _finance(paragraph: str, **paragraphs: str) -> Step:
    paragraphs |= {"loss_component": "51(c)", "loss_component_offset": "51(c)"}
    return Step(_FINANCE, paragraph, {c: (_FINANCE, p) for c, p in paragraphs.items()})


def _loss(paragraph: str, account: str = "onerous_losses") -> Step:
    return Step(CLEARING, paragraph, {"loss_component": (account, paragraph)})


STEPS: dict[str, Step] = {
    "transition": Step("opening_equity", "C4"),
    "new_contracts": Step(CLEARING, "32", {"csm": (CLEARING, "38"), "lrc_ra": (CLEARING, "37")}),
    "loss_on_new_contracts": _loss("47"),
    "loss_to_goodwill": _loss("B95A", "goodwill"),
    "retroactive_cost": Step(_REVENUE, "65A"),
    "premiums_received": Step(_CASH, "105(a)(i)"),
    "consideration_received": Step(_CASH, "B94"),
    "consideration_paid": Step(_CASH, "77(a)(ii)"),
    "business_acquired": Step("business_combination", "B94"),
    "notional_premium": Step("between_groups", "77(b)"),
    "opening_balance": Step("opening_equity", "C4"),
    "acquisition_paid": Step(_CASH, "105(a)(ii)", {"acquisition_asset": (_CASH, "28B")}),
    "acquisition_derecognised": Step(CLEARING, "28C"),
    "acquisition_impaired": Step("acquisition_impairment", "28E"),
    "acquisition_impairment_reversed": Step("acquisition_impairment", "28F"),
    "expenses_paid": Step(_CASH, "105(a)(iii)"),
    "claims_paid": Step(_CASH, "105(a)(iii)"),
    "returns_shared": Step("between_groups", "B68"),
    "interest_accreted": _finance("87(a)", csm="44(b)", lrc_paa="56"),
    "rate_change": _finance("87(a)"),
    "financial_change": _finance("87(b)"),
    "locked_in_gap": _finance("B97(a)"),
    "variable_fee": Step(_FINANCE, "45(b)", {"loss_component": ("onerous_losses", "87(c)")}),
    "change_in_estimates": Step(CLEARING, "B96", {"csm": (CLEARING, "44(c)")}),
    "derecognition": Step(CLEARING, "76"),
    "loss_or_reversal": _loss("48"),
    "recovery_of_loss": Step(CLEARING, "66"),
    "underlying_reversal": Step("onerous_losses", "66(c)"),
    "non_performance": Step("reinsurance_non_performance", "67"),
    "expected_claims": _release("B124(a)"),
    "expected_expenses": _release("B124(a)"),
    "risk_released": _release("B124(b)"),
    "loss_released": _release("52"),
    "loss_recovery_capped": _release("B119F"),
    "csm_released": Step(_REVENUE, "44(e)"),
    "premium_variance": Step(_REVENUE, "B124(d)"),
    "premium_written_off": Step(_REVENUE, "B124(d)"),
    "acquisition_variance": Step("acquisition_expenses", "B97(c)"),
    "acquisition_recovered": Step(_REVENUE, "B125"),
    "acquisition_amortised": Step(
        "acquisition_expenses", "B125", {"lrc_paa": ("acquisition_expenses", "55(b)(iii)")}
    ),
    "acquisition_expensed": Step("acquisition_expenses", "59(a)"),
    "investment_component": Step(CLEARING, "85"),
    "premium_earned": Step(_REVENUE, "B126"),
    "claims_incurred": Step("incurred_claims", "42(a)"),
    "expenses_incurred": Step("incurred_expenses", "42(a)"),
    "past_service_change": Step("past_service_changes", "42(b)"),
    "finance_to_oci": Step(_FINANCE, "88(b)"),
    "oci_recycled": Step(_FINANCE, "91(a)"),
    "exchange_difference": Step("exchange_differences", "30"),
    "translation_difference": Step("translation_reserve", "IAS 21.39(c)"),
    "manual_adjustment": Step("", ""),
    "adjustment_reversed": Step("", ""),
}

_HELD_ACCOUNTS = {
    _REVENUE: "reinsurance_premiums",
    _FINANCE: "reinsurance_finance",
    "incurred_claims": "reinsurance_recoveries",
    "past_service_changes": "reinsurance_recoveries",
    "onerous_losses": "reinsurance_recoveries",
    "loss_allocated": "reinsurance_recoveries",
}
_HELD_PARAGRAPHS = {
    "32": "63",
    "37": "64",
    "38": "65",
    "44(b)": "66(b)",
    "44(c)": "66(c)",
    "44(e)": "66(e)",
    "47": "66A",
    "48": "66(c)",
    "51": "B119F",
    "51(c)": "B119F",
    "52": "B119F",
    "B95A": "B95D",
    "B126": "69",
}
_AS_ISSUED = {"loss_recovery": "loss_component", "loss_recovery_offset": "loss_component_offset"}


class Mapped(NamedTuple):
    """A positive movement credits `account` and debits `other`."""

    account: str
    other: str
    paragraph: str


@cache
def mapped(step: str, component: str, held: bool) -> Mapped:
    row = STEPS[step]
    other, paragraph = row.but.get(_AS_ISSUED.get(component, component), row[:2])
    if not held or component == "previous_carrying_amount":
        return Mapped(component, other, paragraph)
    return Mapped(
        f"reinsurance_{component}",
        _HELD_ACCOUNTS.get(other, other),
        _HELD_PARAGRAPHS.get(paragraph, paragraph),
    )
