"""Cash in the group's currency, and the amounts that are agreed and settled in one event."""

from decimal import Decimal

from ledger.records import many
from projections.clock import NEVER
from projections.flows import POOLED, Flows, Kind, joined
from projections.history.contract import Contract
from projections.history.events import Dated
from projections.history.exchange import converted
from projections.history.group import Actual, Cash, Group
from projections.history.register import Aimed, Register
from projections.history.setting import Setting

_PLAIN = ("premium_received", "reinsurance_premium_paid", "acquisition_cost_paid")
_PROXY_STEPS = {"transfer": "consideration_received", "business_combination": "business_acquired"}


def in_group_currency(
    event: Dated, amount: Decimal, currency: str, group: Group, setting: Setting
) -> Decimal:
    home = group.portfolio.currency
    if currency == home:
        return amount
    return converted(amount, setting.rate(event, currency, home, event.day), home)


def amount_of(event: Dated, group: Group, setting: Setting, text: str | None = None) -> Decimal:
    currency = event.body.get("currency", group.portfolio.currency)
    amount = Decimal(text or event.body["amount"])
    return in_group_currency(event, amount, currency, group, setting)


def premium_of(event: Dated, group: Group, setting: Setting) -> Decimal:
    amount = amount_of(event, group, setting)
    return amount.copy_negate() if event.body["type"] == "premium_refunded" else amount


def recognition_of(group: Group, aimed: Aimed) -> int:
    return group.first_day if aimed.contract is None else aimed.contract.recognised


def read_expenses(register: Register, *, held: bool) -> None:
    setting = register.setting
    for group, events in register.by_group("expense_paid", held=held, unrecognised=True).items():
        for event, _ in events:
            amount = amount_of(event, group, setting)
            cash = Cash(event.day, event.seq, Kind.EXPENSE, "expenses_paid", amount)
            group.cash.add(event.day, cash)


def count_plain(group: Group, events: list[Aimed], kind: Kind, step: str) -> list[Aimed]:
    """Nearly all cash is an amount that counts on its own day. Gives back the rest."""
    first = group.first_day
    plain: list[tuple[int, int, int, str]] = []
    rest = []
    for aimed in events:
        (day, seq, body), contract = aimed
        # With only a type, a date, a target and an amount, nothing else can bear on it.
        if len(body) - ("meta" in body) != 4 or body["type"] not in _PLAIN or body["amount"] < "0":
            rest.append(aimed)
        elif contract is None and day >= first:
            plain.append((day, seq, POOLED, body["amount"]))
        elif contract and day >= contract.recognised and not contract.is_derived:
            plain.append((day, seq, contract.index, body["amount"]))
        else:
            rest.append(aimed)
    days = [each[0] for each in plain]
    group.cash.extend(days, many(Cash, [(d, s, kind, step, Decimal(a)) for d, s, _, a in plain]))
    group.actuals.extend(days, many(Actual, [(d, s, kind, c, float(a)) for d, s, c, a in plain]))
    return rest


def settle(group: Group, index: int, event: Dated, day: int, step: str, amount: Decimal) -> None:
    """A premium that is agreed and settled in one event, in cash or otherwise."""
    group.cash.add(day, Cash(day, event.seq, Kind.PREMIUM, step, amount))
    group.actuals.add(day, Actual(day, event.seq, Kind.PREMIUM, index, float(amount)))


def expect(contract: Contract, kind: Kind, amount: float) -> None:
    contract.flows = joined([contract.flows, Flows.of(kind, [amount], contract.recognised)])


def read_proxy_premiums(groups: list[Group], register: Register, *, held: bool) -> None:
    """What stands in for the premium of a contract acquired (B94), replaced (77) or brought in."""

    def proxy(group: Group, contract: Contract, event: Dated, step: str, amount: str) -> None:
        expect(contract, Kind.PREMIUM, float(amount))
        settle(group, contract.index, event, contract.recognised, step, Decimal(amount))

    for group in groups:
        for contract in group.contracts:
            event = contract.event
            if contract.name != event.body["contract"]:
                continue  # a cession, which shares its treaty's event
            if acquired := event.body.get("acquired"):
                proxy(
                    group, contract, event, _PROXY_STEPS[acquired["by"]], acquired["consideration"]
                )
            if (given := event.body.get("transition")) and group.model == "paa":
                proxy(group, contract, event, "opening_balance", str(opening_premium(contract)))
                deferred = Decimal(given.get("deferred_acquisition", 0))
                expect(contract, Kind.ACQUISITION, float(deferred))
                paid = Cash(event.day, event.seq, Kind.ACQUISITION, "opening_balance", deferred)
                count_acquisition(group, contract.index, paid)
    for event in register.setting.events.of("contract_modified"):
        found = register.contracts.get(event.body["replaced_by"])
        if found and found[0].portfolio.held == held and found[1].recognised < NEVER:
            proxy(*found, event, "notional_premium", str(notional_premium(event, found[0])))


def opening_premium(contract: Contract) -> Decimal:
    """Under the PAA. A fair value is signed as a liability, which a treaty's premium is not."""
    given = contract.event.body["transition"]
    fair_value = Decimal(given.get("fair_value", 0))
    fair_value = fair_value.copy_negate() if contract.portfolio.held else fair_value
    return Decimal(given.get("unearned_premium", fair_value))


def notional_premium(event: Dated, group: Group) -> Decimal:
    """In whole minor units, so that both groups post the same."""
    return converted(Decimal(event.body["notional_premium"]), Decimal(1), group.portfolio.currency)


def paid_to_end(ending: Dated, group: Group) -> tuple[str, Decimal]:
    """What the entity gives to be rid of a contract, and the step that settles it."""
    if "notional_premium" in ending.body:
        return "notional_premium", notional_premium(ending, group)
    if "consideration" in ending.body:
        return "consideration_paid", Decimal(ending.body["consideration"])
    return "premiums_received", Decimal(ending.body.get("refund", 0))


def count_acquisition(group: Group, index: int, cash: Cash) -> None:
    group.cash.add(cash.day, cash)
    group.actuals.add(cash.day, Actual(cash.day, cash.seq, cash.kind, index, float(cash.amount)))
