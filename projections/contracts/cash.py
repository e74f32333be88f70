"""Cash in the group's currency, and the amounts that are agreed and settled in one event."""

from decimal import Decimal

import numpy as np

from ledger.money import EXACT
from projections.basis.amounts import Amounts
from projections.basis.clock import Ints, day_of
from projections.basis.columns import integers
from projections.basis.flows import Flows, Kind, joined
from projections.contracts.contract import Contract
from projections.contracts.exchange import converted
from projections.contracts.group import Group
from projections.contracts.logs import Actual, Cash, CashRows
from projections.contracts.reference_data import ReferenceData
from projections.contracts.register import Register
from projections.facts.tables import NO_NAME, Alterations, CashEvents, ClaimEvents, Type

_PROXY_STEPS = {"transfer": "consideration_received", "business_combination": "business_acquired"}
# How what the entity gives to be rid of a contract is settled. A refund is only promised.
TRANSFER_STEPS = {
    Type.CONTRACT_TRANSFERRED: "consideration_paid",
    Type.CONTRACT_MODIFIED: "notional_premium",
}


def in_group_currency(
    events: CashEvents | ClaimEvents,
    group: Group,
    reference: ReferenceData,
    currency: Ints | None = None,
) -> Amounts:
    """Each at its day's rate. `currency` stands in for the events' own."""
    home, currency = group.portfolio.currency, events.currency if currency is None else currency
    foreign = ((currency != NO_NAME) & (currency != reference.names.key(home))).nonzero()[0]
    if not len(foreign):
        return events.amount
    amounts = events.amount[foreign].decimals()
    columns = (each[foreign].tolist() for each in (events.seq, events.day, currency))
    found = (
        converted(amount, reference.rate(seq, reference.names[key], home, day), home)
        for amount, seq, day, key in zip(amounts, *columns, strict=True)
    )
    return events.amount.replaced(foreign, Amounts.of(found))


def read_expenses(register: Register, *, held: bool) -> None:
    paid = register.reference.events.facts.cash.of(Type.EXPENSE_PAID)
    for group, own in register.rows_by_group(paid, held=held, unrecognised=True).items():
        day, seq = own.events.day, own.events.seq
        amounts = in_group_currency(own.events, group, register.reference)
        group.cash.extend(CashRows.alike(day, seq, Kind.EXPENSE, "expenses_paid", amounts))


def settle(group: Group, index: int, cash: Cash) -> None:
    """An amount that counts on the day on which it moves."""
    group.cash.add(cash)
    group.actuals.add(Actual(cash.day, cash.seq, cash.kind, index, float(cash.amount)))


def expect(contract: Contract, kind: Kind, amount: float) -> None:
    contract.flows = joined([contract.flows, Flows.of(kind, [amount], contract.recognised)])


def read_proxy_premiums(groups: list[Group], register: Register, *, held: bool) -> None:
    """What stands in for the premium of a contract acquired (B94), replaced (77) or brought in."""

    def proxy(group: Group, contract: Contract, seq: int, step: str, amount: Decimal) -> None:
        expect(contract, Kind.PREMIUM, float(amount))
        settle(group, contract.index, Cash(contract.recognised, seq, Kind.PREMIUM, step, amount))

    for group in groups:
        contracts = group.contracts
        for contract in contracts.where(contracts.written.has_rare & ~contracts.is_cession):
            if acquired := contract.terms.get("acquired"):
                price = Decimal(acquired["consideration"])
                proxy(group, contract, contract.seq, _PROXY_STEPS[acquired["by"]], price)
            if "transition" in contract.terms:
                _read_opening_account(group, contract)
    modified = register.reference.events.facts.alterations.of(Type.CONTRACT_MODIFIED)
    for place, key in enumerate(modified.replaced_by.tolist()):
        found = register.find(register.reference.names[key])
        if found and found[0].portfolio.held == held and found[1].is_recognised:
            (amount,) = paid_to_end(modified[place : place + 1], found[0]).decimals()
            proxy(*found, int(modified.seq[place]), "notional_premium", amount)


def _read_opening_account(group: Group, contract: Contract) -> None:
    """The PAA takes what is unearned or deferred as settled, but for what is still to be."""
    given, day = contract.terms["transition"], contract.recognised
    if refunds := Decimal(given.get("refunds_payable", 0)):  # They have been counted already.
        group.cash.add(Cash(day, contract.seq, Kind.PREMIUM, "opening_balance", refunds))
    deferred = Decimal(given.get("deferred_acquisition", 0))
    for kind, whole, field, dated in (
        (Kind.PREMIUM, opening_premium(contract), "premium_receivable", "premiums_due"),
        (Kind.ACQUISITION, deferred, "acquisition_payable", "acquisition_due"),
    ):
        unsettled, due = Decimal(given.get(field, 0)), given.get(dated, {})
        later = Flows.of(kind, [*map(float, due.values())], integers(map(day_of, due)))
        if due:
            contract.flows = joined([contract.flows, later])
        if group.model == "paa":
            expect(contract, kind, float(whole) - later.total())
            settled = EXACT.subtract(whole, unsettled)
            if kind == Kind.ACQUISITION:
                settled = EXACT.add(settled, Decimal(given.get("clawbacks_receivable", 0)))
            settle(group, contract.index, Cash(day, contract.seq, kind, "opening_balance", settled))
        elif overdue := float(unsettled) - later.total():
            contract.flows = joined([contract.flows, Flows.of(kind, [overdue], day + 1)])


def opening_premium(contract: Contract) -> Decimal:
    """Under the PAA. A fair value is signed as a liability, which a treaty's premium is not."""
    given = contract.terms["transition"]
    fair_value = Decimal(given.get("fair_value", 0))
    fair_value = fair_value.copy_negate() if contract.portfolio.held else fair_value
    return Decimal(given.get("unearned_premium", fair_value))


def paid_to_end(endings: Alterations, group: Group) -> Amounts:
    """A notional premium is in whole minor units, so that both groups post the same."""
    notional = np.flatnonzero(endings.type == Type.CONTRACT_MODIFIED)
    if not len(notional):
        return endings.amount
    currency, amounts = group.portfolio.currency, endings.amount[notional].decimals()
    rounded = Amounts.of(converted(amount, Decimal(1), currency) for amount in amounts)
    return endings.amount.replaced(notional, rounded)
