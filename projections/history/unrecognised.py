"""Contracts that ended before they were recognised. Only their cash is in the books (25, 74)."""

from collections import defaultdict

from projections.clock import NEVER, day_of
from projections.flows import POOLED, Kind
from projections.history.cash import paid_to_end, premium_of
from projections.history.contract import Contract
from projections.history.events import Dated
from projections.history.group import Actual, Cash, Group, Kept
from projections.history.register import Aimed, Register
from projections.history.setting import ENDINGS, Setting
from projections.history.updates import refuse_after_ending


class UnrecognisedPremiums:
    """No premium ever fell due on such a contract, so only what was received can be owed back.

    That may have come in as the cash of the whole group.
    """

    def __init__(self, group: Group, events: list[Aimed], setting: Setting) -> None:
        self._group = group
        self._setting = setting
        # The group's own cash is under None.
        self._cash: dict[Contract | None, list[Dated]] = defaultdict(list)
        for event, contract in events if group.unrecognised else ():
            if "amount" in event.body and (contract is None or contract.recognised == NEVER):
                self._cash[contract].append(event)
        self._held: dict[Contract, float] = defaultdict(float)
        # By contract and currency: what was received, in that currency and in the group's.
        self._foreign: dict[tuple[Contract, str], tuple[float, float]] = {}
        self._taken_from_group = 0.0

    def _received(self, contract: Contract | None, day: int) -> float:
        """What is paid back on the day itself settles the refund, so it is left out."""
        own = (event for event in self._cash[contract] if event.day <= day)
        amounts = ((e.day, float(premium_of(e, self._group, self._setting))) for e in own)
        return max(sum(amount for on, amount in amounts if on < day or amount > 0), 0)

    def promise(self, aimed: Aimed, contract: Contract) -> float:
        """Gives how much of the refund is owed."""
        refund = float(aimed.event.body.get("refund", 0))
        own = min(refund, self._received(contract, aimed.event.day))
        self._keep(aimed, contract, -own)
        return own + self._take_from_group(aimed, refund - own)

    def at_rate_received(self, aimed: Aimed, contract: Contract, amount: float) -> float:
        """A foreign premium goes back at the rate at which it came. The rest is finance (30)."""
        day, seq, body = aimed.event
        if (currency := body.get("currency")) is None:
            return amount
        own, (received, worth) = (
            float(body["amount"]),
            self._foreign.get((contract, currency), (0, 0)),
        )
        if own < 0 < received:
            gain = min(-own, received) * (worth / received - amount / own)
            self._group.kept.add(day, Kept(day, seq, "financial_change", gain))
            amount -= gain
        self._foreign[contract, currency] = received + own, worth + amount
        return amount

    def count(self, aimed: Aimed, contract: Contract, amount: float) -> None:
        """Cash that settles no promise."""
        if amount < 0:
            amount += self._take_from_group(aimed, -amount - max(self._held[contract], 0))
        self._keep(aimed, contract, amount)

    def _keep(self, aimed: Aimed, contract: Contract, amount: float) -> None:
        day = max(aimed.event.day, contract.derecognised)
        self._held[contract] += amount
        if amount:
            self._group.kept.add(day, Kept(day, aimed.event.seq, "premium_variance", amount))

    def _take_from_group(self, aimed: Aimed, wanted: float) -> float:
        if wanted <= 0:
            return 0
        day, seq, _ = aimed.event
        amount = max(min(wanted, self._received(None, day) - self._taken_from_group), 0)
        self._taken_from_group += amount
        pooled = (event for event in self._cash[None] if event.day <= day)
        dues = (day_of(event.body["due"]) for event in pooled if "due" in event.body)
        if amount and (counts := max(day, self._group.first_day, *dues)) < NEVER:
            self._group.actuals.add(counts, Actual(counts, seq, Kind.PREMIUM, POOLED, -amount))
        return amount

    def settle_transfers(self) -> None:
        """What is paid for one beyond its premium is a loss, and no revenue (B123)."""
        group = self._group
        for contract in group.unrecognised:
            day, seq, body = ending = self._setting.endings[contract.name]
            if body["type"] != "contract_cancelled":
                step, paid = paid_to_end(ending, group)
                group.cash.add(day, Cash(day, seq, Kind.PREMIUM, step, paid.copy_negate()))
                own = min(float(paid), self._received(contract, day))
                loss = (
                    float(paid)
                    - own
                    - self._take_from_group(Aimed(ending, contract), float(paid) - own)
                )
                group.kept.add(day, Kept(day, seq, "premium_variance", -own))
                group.kept.add(day, Kept(day, seq, "claims_incurred", -loss))
            elif not group.contracts:
                # The group is in the reports from this day, though all its figures may be nil.
                group.kept.add(day, Kept(day, seq, "premium_variance", 0.0))


def refuse_later_events(register: Register, *, held: bool) -> None:
    setting = register.setting
    groups = [g for g in register.groups.values() if g.unrecognised and g.portfolio.held == held]
    types = ("assumptions_updated", "contract_endorsed", *ENDINGS)
    found = register.by_group(*types, held=held, unrecognised=True) if groups else {}
    for group in groups:
        for event, contract in found.get(group, ()):
            if contract and contract.recognised == NEVER:
                ending = setting.endings[contract.name]
                is_second = event.body["type"] in ENDINGS and event.seq != ending.seq
                if is_second or event.day > ending.day:
                    refuse_after_ending(event, contract, setting)
            elif not group.contracts:
                message = "has no contract that was recognised"
                setting.events.refuse(event, "group", message, "Correct the group")
