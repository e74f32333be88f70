"""The sub-ledger's own accounts, and the report line that each belongs to."""

from typing import Literal, NamedTuple

AccountKind = Literal["asset", "liability", "income", "expense", "oci", "equity", "clearing"]


class Account(NamedTuple):
    title: str
    kind: AccountKind
    line: str = ""


_EXPENSES = "insurance_service_expenses"

ACCOUNTS: dict[str, Account] = {
    "cash": Account("Cash", "asset"),
    "acquisition_asset": Account("Asset for insurance acquisition cash flows", "asset"),
    "goodwill": Account("Goodwill", "asset"),
    "lrc_pv": Account("LRC: present value of future cash flows", "liability"),
    "lrc_ra": Account("LRC: risk adjustment", "liability"),
    "csm": Account("LRC: contractual service margin", "liability"),
    "lrc_paa": Account("LRC: premium allocation approach", "liability"),
    "loss_component": Account("LRC: loss component", "liability"),
    "loss_component_offset": Account("LRC: less the part shown as loss component", "liability"),
    "lic_pv": Account("LIC: present value of future cash flows", "liability"),
    "lic_ra": Account("LIC: risk adjustment", "liability"),
    "reinsurance_lrc_pv": Account("Remaining coverage held: present value", "asset"),
    "reinsurance_lrc_ra": Account("Remaining coverage held: risk adjustment", "asset"),
    "reinsurance_csm": Account("Remaining coverage held: contractual service margin", "asset"),
    "reinsurance_lrc_paa": Account("Remaining coverage held: premium allocation", "asset"),
    "reinsurance_loss_recovery": Account("Remaining coverage held: loss recovery", "asset"),
    "reinsurance_loss_recovery_offset": Account(
        "Remaining coverage held: less the part shown as loss recovery", "asset"
    ),
    "reinsurance_lic_pv": Account("Incurred claims held: present value", "asset"),
    "reinsurance_lic_ra": Account("Incurred claims held: risk adjustment", "asset"),
    "insurance_revenue": Account("Insurance revenue", "income", "insurance_revenue"),
    "incurred_claims": Account("Incurred claims", "expense", _EXPENSES),
    "incurred_expenses": Account("Other incurred service expenses", "expense", _EXPENSES),
    "acquisition_expenses": Account("Insurance acquisition cash flows", "expense", _EXPENSES),
    "acquisition_impairment": Account("Impairment of the acquisition asset", "expense", _EXPENSES),
    "past_service_changes": Account("Changes that relate to past service", "expense", _EXPENSES),
    "onerous_losses": Account("Losses on onerous groups, and reversals", "expense", _EXPENSES),
    "loss_allocated": Account("Expenses met by the loss component", "expense", _EXPENSES),
    "reinsurance_premiums": Account(
        "Allocation of reinsurance premiums", "expense", "reinsurance_result"
    ),
    "reinsurance_recoveries": Account(
        "Amounts recovered from reinsurers", "income", "reinsurance_result"
    ),
    "reinsurance_non_performance": Account(
        "Changes in reinsurers' non-performance risk", "expense", "reinsurance_result"
    ),
    "insurance_finance": Account("Insurance finance expenses", "expense", "insurance_finance"),
    "reinsurance_finance": Account("Reinsurance finance income", "income", "reinsurance_finance"),
    "exchange_differences": Account("Exchange differences", "expense", "exchange_differences"),
    "accumulated_oci": Account("Insurance finance in OCI", "oci", "oci"),
    "reinsurance_accumulated_oci": Account("Reinsurance finance in OCI", "oci", "oci"),
    "translation_reserve": Account("Translation to the presentation currency", "oci", "oci"),
    "opening_equity": Account("Opening equity", "equity", "opening_equity"),
    "previous_carrying_amount": Account("Carrying amount under the previous books", "clearing"),
    "business_combination": Account("Net assets of a business acquired", "clearing"),
    "between_groups": Account("Transfers between groups", "clearing"),
    "measurement_clearing": Account("Transfers within a group's measurement", "clearing"),
}
