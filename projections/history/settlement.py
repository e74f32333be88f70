"""Claim and recovery events, taken in order to the claims that they are about."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from projections.clock import date_of
from projections.history.cash import in_group_currency
from projections.history.claims import Claim, ClaimsLedger
from projections.history.events import Dated
from projections.history.group import Group
from projections.history.register import Aimed, Register

ISSUED = ("claim_incurred", "claim_paid", "claim_reestimated")
HELD = ("recovery_incurred", "recovery_received", "recovery_reestimated")


def read_claims(register: Register, *, held: bool) -> dict[str, Group]:
    """Gives each claim's group."""
    incurred, paid, reestimated = HELD if held else ISSUED
    events: dict[Group, list[Aimed]] = defaultdict(list)
    homes: dict[str, Group] = {}
    for group, found in register.by_group(incurred, held=held, unrecognised=True).items():
        for aimed in found:
            if not register.is_too_early(group, aimed):
                events[group].append(aimed)
                homes[aimed.event.body["claim"]] = group
    for event in register.setting.events.of(paid, reestimated):
        if "contract" not in event.body and (home := homes.get(event.body["claim"])):
            events[home].append(Aimed(event, None))
    for group, found in events.items():
        found += [Aimed(event, None) for event in _new_ratios(group)]
    ledgers = {group: ClaimsLedger(group) for group in events}
    claims: dict[str, Claim] = {}
    of_group: dict[Group, list[Claim]] = defaultdict(list)
    payments = {_payment(event) for event in register.setting.events.of(paid)}
    ordered = sorted(
        ((group, aimed) for group, found in events.items() for aimed in found),
        key=lambda pair: _order(pair[1].event, payments),
    )
    foreign = _Revaluation(register, ledgers)
    for group, aimed in ordered:
        event, ledger = aimed.event, ledgers[group]
        body = event.body
        foreign.up_to(event.day)
        if body["type"] == "ratios_set":
            for claim in of_group[group]:
                foreign.revalue(claim, event.day)
            ledger.apply_ratio(of_group[group], event)
            continue
        if body["type"] == incurred:
            currency = body.get("currency", group.portfolio.currency)
            rate = register.setting.rate(event, currency, group.portfolio.currency, event.day)
            claims[body["claim"]] = claim = ledger.incur(event, aimed.place, currency, float(rate))
            of_group[group].append(claim)
            foreign.watch(claim)
            if "from_claim" in body:
                if bulk := claims.get(body["from_claim"]):
                    foreign.revalue(bulk, event.day)
                _take_from_bulk(event, claim, claims, ledgers, register)
            continue
        claim = claims[body["claim"]]
        foreign.revalue(claim, event.day)
        if body["type"] == paid:
            amount = Decimal(body["amount"])
            cash = in_group_currency(event, amount, claim.currency, group, register.setting)
            ledger.pay(claim, event, cash)
        else:
            ledger.reestimate(claim, event)
    last = register.setting.events.last_day
    if last is not None:
        foreign.up_to(register.setting.policies.calendar.period(last).closes + 1)
    for ledger in ledgers.values():
        ledger.finish()
    return homes


def _new_ratios(group: Group) -> Iterator[Dated]:
    before = None
    for day, ratios in zip(group.ratios.days, group.ratios, strict=True):
        if ratios.risk_adjustment != before:
            yield Dated(day, max(ratios.seqs), {"type": "ratios_set"})
        before = ratios.risk_adjustment


def _payment(event: Dated) -> tuple[int, str, float]:
    return event.day, event.body.get("claim", ""), float(event.body["amount"])


def _order(
    event: Dated, payments: set[tuple[int, str, float]]
) -> tuple[int, int, int, str, float, int]:
    """Salvage comes after the day's payments, which may have settled the claim.

    The exact opposite of one of them takes it back. That comes first, so that the two cancel.
    """
    day, seq, body = event
    name = body["type"]
    if name == "ratios_set":
        return day, -1, 0, "", 0, seq
    if name.endswith("incurred"):
        return day, 0, "from_claim" in body, body["claim"], 0, seq
    if name.endswith("reestimated"):
        return day, 2, body.get("run", 0), body["claim"], 0, seq
    _, claim, amount = _payment(event)
    is_salvage = amount < 0 and (day, claim, -amount) not in payments
    return day, 1, 2 if "final" in body else is_salvage, claim, amount, seq


def _take_from_bulk(
    event: Dated,
    claim: Claim,
    claims: dict[str, Claim],
    ledgers: dict[Group, ClaimsLedger],
    register: Register,
) -> None:
    bulk = claims.get(event.body["from_claim"])
    if bulk is None:
        message = f"is not a bulk claim that stands on {date_of(event.day)}"
        register.setting.events.refuse(event, "from_claim", message, "Name the bulk IBNR claim")
        return
    amount = float(event.body["amount"]) * claim.rate / bulk.rate
    ledgers[bulk.group].reduce(bulk, event, amount)


class _Revaluation:
    """Keeps claims in other currencies at the rate of each event's day and each period's end."""

    def __init__(self, register: Register, ledgers: dict[Group, ClaimsLedger]) -> None:
        self._setting = register.setting
        self._ledgers = ledgers
        self._watched: list[Claim] = []
        self._next_close = 0

    def watch(self, claim: Claim) -> None:
        if claim.currency != claim.group.portfolio.currency:
            self._watched.append(claim)
            self._next_close = self._setting.policies.calendar.period(claim.reported).closes

    def revalue(self, claim: Claim, day: int) -> None:
        home = claim.group.portfolio.currency
        if claim.currency != home:
            rate = float(self._setting.exchange.on(claim.currency, home, day))
            self._ledgers[claim.group].revalue(claim, day, rate)

    def up_to(self, day: int) -> None:
        while self._watched and self._next_close < day:
            for claim in self._watched:
                self.revalue(claim, self._next_close)
            self._next_close = self._setting.policies.calendar.period(self._next_close + 1).closes
