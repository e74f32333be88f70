"""The accounts that a chart maps, and their default codes, which never change once released."""

from projections.posting.accounts import ACCOUNTS, Account

# The general ledger books the bank's side of a payment itself, so cash meets it in clearing.
CLEARING = {
    "premiums_clearing": Account("Premiums clearing", "clearing"),
    "claims_clearing": Account("Claims clearing", "clearing"),
    "acquisition_clearing": Account("Acquisition costs clearing", "clearing"),
    "expenses_clearing": Account("Expenses clearing", "clearing"),
    "reinsurance_clearing": Account("Reinsurance clearing", "clearing"),
}
CLEARING_OF_STEP = {
    "premiums_received": "premiums_clearing",
    "consideration_received": "premiums_clearing",
    "consideration_paid": "premiums_clearing",
    "claims_paid": "claims_clearing",
    "acquisition_paid": "acquisition_clearing",
    "expenses_paid": "expenses_clearing",
}
MAPPED = CLEARING | {name: account for name, account in ACCOUNTS.items() if name != "cash"}

CODES = {
    "premiums_clearing": "1010",
    "claims_clearing": "1020",
    "acquisition_clearing": "1030",
    "expenses_clearing": "1040",
    "reinsurance_clearing": "1050",
    "acquisition_asset": "1100",
    "goodwill": "1200",
    "reinsurance_lrc_pv": "1310",
    "reinsurance_lrc_ra": "1320",
    "reinsurance_csm": "1330",
    "reinsurance_lrc_paa": "1340",
    "reinsurance_loss_recovery": "1350",
    "reinsurance_loss_recovery_offset": "1360",
    "reinsurance_lic_pv": "1410",
    "reinsurance_lic_ra": "1420",
    "previous_carrying_amount": "1910",
    "business_combination": "1920",
    "between_groups": "1930",
    "measurement_clearing": "1940",
    "lrc_pv": "2110",
    "lrc_ra": "2120",
    "csm": "2130",
    "lrc_paa": "2140",
    "loss_component": "2150",
    "loss_component_offset": "2160",
    "lic_pv": "2210",
    "lic_ra": "2220",
    "opening_equity": "3100",
    "accumulated_oci": "3210",
    "reinsurance_accumulated_oci": "3220",
    "translation_reserve": "3300",
    "insurance_revenue": "4100",
    "incurred_claims": "5110",
    "incurred_expenses": "5120",
    "acquisition_expenses": "5130",
    "acquisition_impairment": "5140",
    "past_service_changes": "5150",
    "onerous_losses": "5160",
    "loss_allocated": "5170",
    "reinsurance_premiums": "6110",
    "reinsurance_recoveries": "6120",
    "reinsurance_non_performance": "6130",
    "insurance_finance": "7110",
    "reinsurance_finance": "7120",
    "exchange_differences": "7200",
}


def default_accounts() -> dict[str, dict[str, str]]:
    return {name: {"code": code, "name": MAPPED[name].title} for name, code in CODES.items()}


def mapped_account(account: str, step: str, *, held: bool) -> str:
    """Cash of a step with no clearing account stays `cash`, which no chart maps."""
    if account != "cash":
        return account
    return "reinsurance_clearing" if held else CLEARING_OF_STEP.get(step, account)
