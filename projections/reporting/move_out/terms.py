"""A reinsurance contract's terms, with the account to date that they are applied to."""

from collections.abc import Iterator
from typing import Any

from ledger.events.transition import CARRIED_TERMS
from projections.basis.clock import date_of, day_of
from projections.basis.flows import NO_FLOWS
from projections.contracts.contract import Contract
from projections.contracts.group import COMMISSION, REINSTATEMENT
from projections.reporting.move_out.rows import Closing, Row, figure
from projections.sharing.accounts import PremiumAccount, to_date
from projections.sharing.brought_in import first_recognised
from projections.sharing.charges import Charges, charges_of
from projections.sharing.layers import Terms

_AS_THEY_ARE = ("ceding_commission", "counterparty")
NEED_ACCOUNT = tuple(name for name in CARRIED_TERMS if name not in ("paired_with", "reinsurers"))


def treaty_cells(closing: Closing) -> dict[str, Any]:
    """Those that stand beside its balances."""
    if not closing.with_terms:
        return {}
    first = closing.with_terms[0]
    terms = first.terms
    cells = closing.headed({name: terms.get(name) for name in _AS_THEY_ARE})
    if not closing.keeps_covers:
        return cells
    names = {
        c.name: each.group.name for each in closing.group.covers for c in each.group.contracts[:1]
    }
    covers = (
        f"{each.get('portfolio') or each.get('group') or names[each['contract']]}={each['share']}"
        for each in terms["covers"]
    )
    has_own_end = closing.follows_claims or closing.last_end <= closing.day
    return cells | {
        "Coverage start": date_of(first.first_day),
        "Coverage end": date_of(
            day_of(first.event.body["coverage_end"]) if has_own_end else closing.last_end
        ),
        "Covers": "; ".join(covers),
        "Basis": terms.get("basis"),
        "Recoveries": terms.get("recoveries", "stated"),
        "Premium share": terms.get("premium_share", "0") if first.is_derived else None,
        "Premiums included": "yes" if first.is_derived else None,
        "Recoveries receivable": figure(receivable(closing)) if closing.follows_claims else None,
    }


def receivable(closing: Closing) -> float:
    """What a reinsurer owes of the claims that have been paid."""
    derived = closing.history.derived[closing.with_terms[0].name]
    return derived.due_at_opening.total() + to_date(derived.unsettled, closing.day)


def terms_rows(closing: Closing) -> Iterator[Row]:
    if not closing.is_one_contract:
        return
    (contract,) = closing.with_terms
    if terms := {name: contract.terms[name] for name in CARRIED_TERMS if name in contract.terms}:
        account = _account(closing, contract) if terms.keys() & NEED_ACCOUNT else {}
        yield closing.row("Terms", {"Terms": terms} | account)


def _account(closing: Closing, contract: Contract) -> dict[str, Any]:
    history, group, day, terms = closing.history, closing.group, closing.day, contract.terms
    derived, premium = history.derived.get(contract.name), history.premiums.get(contract.name)
    account = Charges(history.register, group, contract, derived, premium).account()
    written = account.written(day)
    agreed = premium.gross(day) if premium and not contract.is_derived else written
    is_on_premium = "premium_rate" in terms or "of_premium" in terms.get("layer", ())

    def settled(detail: str, by_terms: float) -> float:
        """What was paid, and what a final payment gave up."""
        paid = PremiumAccount(group, contract, history.reference).paid(detail)
        charged = group.further_claims.get(detail, NO_FLOWS)
        return to_date(charged, day) - by_terms + to_date(paid, day)

    amounts = {
        "premium": agreed,
        "premium_earned": account.earned(day),
        "paid_beyond": written - agreed,
        "claims_paid": to_date(account.paid, day),
    }
    if premium and is_on_premium:
        amounts["subject_premium"] = premium.subject(day)
    if commission := history.commissions.get(contract.name):
        amounts["commission_settled"] = settled(COMMISSION, commission.on_earned(day))
    if derived and REINSTATEMENT in charges_of(contract):
        incurred = [0, *(each.incurred for each in derived.of_layer if each.day <= day)][-1]
        due = agreed * Terms.of(terms["layer"]).reinstated(incurred)
        amounts["reinstatements_settled"] = settled(REINSTATEMENT, -due)
    cells = closing.headed({name: figure(amount) for name, amount in amounts.items()})
    return {"Recognised": date_of(first_recognised(contract))} | cells
