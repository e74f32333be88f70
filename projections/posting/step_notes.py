"""What each step is, in a sentence, and the policy keys that bear on it."""

from itertools import product

from projections.basis.steps import INTERNAL
from projections.contracts.group import COMMISSION, HANDLING, IBNR, INTEREST, REINSTATEMENT

NOTES = {
    "transition": "The balance brought in at transition, against opening equity.",
    "new_contracts": "New contracts, measured on their day of recognition at that day's curve.",
    "loss_on_new_contracts": "The net outflow on new onerous contracts, or a treaty's share of it.",
    "loss_to_goodwill": "The net outflow on contracts acquired in a business combination.",
    "retroactive_cost": "The net cost of cover for events that had already happened.",
    "premiums_received": "Premiums settled in cash, less refunds.",
    "consideration_received": "Cash received for contracts acquired in a transfer.",
    "consideration_paid": "Cash paid to a third party to take contracts over.",
    "business_acquired": "The fair value of contracts acquired in a business combination.",
    "notional_premium": "The premium that a modified contract would have been charged.",
    "opening_balance": "Unearned premium and deferred costs brought in, against opening equity.",
    "acquisition_paid": "Acquisition costs paid.",
    "acquisition_derecognised": "Acquisition costs paid earlier, now that their contracts count.",
    "acquisition_impaired": "The acquisition asset, written down to the net inflow expected.",
    "acquisition_impairment_reversed": "An earlier impairment, reversed as the inflow recovered.",
    "expenses_paid": "Attributable expenses paid.",
    "claims_paid": "Claims paid or recoveries received, less salvage.",
    "returns_shared": "Returns passed to, or taken from, another group.",
    "interest_accreted": "Interest: the unwinding of discount over the period.",
    "rate_change": "The closing cash flows on the closing curve, against the opening one.",
    "financial_change": "A change in the cash flows that financial risk caused.",
    "locked_in_gap": "A change in estimates at current rates, less as the CSM took it.",
    "variable_fee": "The entity's share of the return on the underlying items, net of guarantees.",
    "change_in_estimates": "A change in the fulfilment cash flows that relates to future service.",
    "derecognition": "The cash flows of contracts that ended early, net of what was paid.",
    "loss_or_reversal": "The part of a change for future service that no CSM absorbs.",
    "recovery_of_loss": "Income on underlying losses, which the treaty's CSM gives up.",
    "underlying_reversal": "A treaty's share of a reversed loss that it had not recovered.",
    "non_performance": "The change in the allowance for the reinsurers' default.",
    "expected_claims": "Claims expected in the period, as estimated at its start.",
    "expected_expenses": "Expenses expected in the period, as estimated at its start.",
    "risk_released": "The risk adjustment for the risk that expired in the period.",
    "loss_released": "The run-off of the loss component, or of its recovery, as cover is provided.",
    "loss_recovery_capped": "The loss recovery, cut to the share of the loss that is recoverable.",
    "csm_released": "The CSM for the coverage units provided in the period.",
    "premium_variance": "Premiums received against those expected, for current service.",
    "premium_written_off": "Premium that was carried as still due, and will not be received.",
    "acquisition_variance": "Acquisition costs paid against those expected, for current service.",
    "acquisition_recovered": "The part of premiums that recovers acquisition costs.",
    "acquisition_amortised": "Acquisition costs for the cover provided in the period.",
    "acquisition_expensed": "Acquisition costs expensed when paid.",
    "investment_component": "Investment components, passed to incurred claims outside revenue.",
    "premium_earned": "Expected premium receipts for the cover provided in the period.",
    "claims_incurred": "Claims that occurred in the period, at their present value.",
    "expenses_incurred": "Attributable expenses of the period.",
    "past_service_change": "Changes in claims that occurred in earlier periods.",
    "finance_to_oci": "The part of finance that is shown in OCI, not in profit or loss.",
    "oci_recycled": "OCI on contracts transferred or replaced, reclassified to profit or loss.",
    "exchange_difference": "The balance and the period's movements, moved to the closing rate.",
    "translation_difference": "The balance, moved to the presentation currency's closing rate.",
    "manual_adjustment": "A manual adjustment.",
    "adjustment_reversed": "The last period's manual adjustment, reversed.",
}

_OVERHEADS = tuple(
    f"{each} overheads" for each in ("acquisition", "maintenance", "claims handling")
)
_INCURRED = ("claims_incurred", "past_service_change")
_RESERVE = "The change in its share of the {} reserved for {}, at present value."
# By detail and step: what stands in place of the step's own sentence.
_OF_DETAIL = {
    **{
        (detail, step): _RESERVE.format(what, years)
        for detail, what in ((IBNR, "IBNR"), (HANDLING, "claims handling costs"))
        for step, years in zip(_INCURRED, ("this accident year", "earlier years"), strict=True)
    },
    **dict.fromkeys(
        product([REINSTATEMENT], _INCURRED),
        "The change in the premium for reinstating the layer, which reduces recoveries.",
    ),
    **dict.fromkeys(
        product([COMMISSION], _INCURRED),
        "The change in the commission that the loss ratio gives, less the provisional one.",
    ),
    (COMMISSION, "change_in_estimates"): "A change in the commission expected on claims to come.",
    (INTERNAL, "exchange_difference"): "The exchange difference on business with another entity, "
    "which stays in the group's profit (IAS 21.45).",
    (INTERNAL, "translation_difference"): "The other side of the exchange difference on business "
    "that is eliminated (IAS 21.45).",
    (INTEREST, "interest_accreted"): "Interest on the funds that the cedant has withheld.",
    ("as brought in", "transition"): "The OCI brought in, less the part that the rates explain.",
    ("as brought in", "finance_to_oci"): "The run-off of OCI brought in that no rate explains.",
    **dict.fromkeys(
        product(
            ["commission in every outcome"],
            (*_INCURRED, "investment_component", "premium_earned", "expected_claims"),
        ),
        "Commission that comes back in every outcome, and so is left out of premium and claims.",
    ),
    **dict.fromkeys(
        product(_OVERHEADS, ("expenses_incurred", "expenses_paid")),
        "The group's share of the attributable overheads.",
    ),
}

_MEASURES = ("model", "day_count")
_CHANGES = (*_MEASURES, "changes_at", "locked_in", "loss_rates")
_KEYS = {
    "new_contracts": _MEASURES,
    "loss_on_new_contracts": (*_MEASURES, "paa_onerous_test", "paa_discount_claims"),
    "interest_accreted": (*_MEASURES, "changes_at"),
    "rate_change": _MEASURES,
    "financial_change": (*_MEASURES, "changes_at", "risk_mitigation"),
    "locked_in_gap": _CHANGES,
    "variable_fee": ("model", "risk_mitigation"),
    "change_in_estimates": (*_CHANGES, "premium_variance"),
    "derecognition": _CHANGES,
    "loss_or_reversal": (*_CHANGES, "paa_onerous_test", "paa_loss_release"),
    "underlying_reversal": _CHANGES,
    "expected_claims": ("model", "changes_at"),
    "expected_expenses": ("model", "changes_at"),
    "risk_released": _MEASURES,
    "loss_released": ("model", "paa_loss_release"),
    "csm_released": (*_MEASURES, "discount_coverage_units", "interim"),
    "premium_variance": ("premium_variance",),
    "premium_written_off": ("premium_variance",),
    "acquisition_variance": ("premium_variance",),
    "acquisition_recovered": (*_MEASURES, "premium_variance"),
    "acquisition_amortised": ("model",),
    "acquisition_expensed": ("paa_acquisition",),
    "premium_earned": ("model", "paa_earning", "paa_financing"),
    "claims_incurred": ("day_count",),
    "past_service_change": ("day_count", "interim"),
    "finance_to_oci": ("finance", "oci_allocation", "locked_in", "risk_adjustment_finance"),
    "oci_recycled": ("finance",),
    "exchange_difference": ("exchange_rates",),
}
_OF_COMPONENT = {
    "csm": ("locked_in",),
    "lrc_ra": ("risk_adjustment_finance",),
    "lrc_paa": ("paa_earning", "paa_acquisition", "paa_acquisition_spread", "paa_financing"),
    "loss_component": ("loss_allocation", "loss_rates"),
    "loss_recovery": ("loss_recovery",),
    "lic_pv": ("paa_discount_claims",),
    "lic_ra": ("paa_discount_claims", "risk_adjustment_finance"),
}


def note_of(step: str, detail: str) -> str:
    return _OF_DETAIL.get((detail, step), NOTES[step])


def keys_of(step: str, component: str, detail: str = "") -> tuple[str, ...]:
    """None bears on what the user states outright, nor on cash that names its group."""
    drivers = ("reserve_driver",) * (detail in (IBNR, HANDLING))
    drivers += ("overhead_driver",) * (detail in _OVERHEADS)
    if step not in _KEYS:
        return drivers
    of_component = _OF_COMPONENT.get(component.removesuffix("_offset"), ())
    return tuple(dict.fromkeys((*_KEYS[step], *of_component, *drivers)))
