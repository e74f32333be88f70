"""What a contract's terms add to its incurred claims, and the cash that settles it.

Those are commission adjustments, reinstatement premiums (86(a)) and interest on funds withheld. All
are as the reinsurer sees them, so they serve reinsurance held and issued alike.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from projections.basis.clock import Mask, day_of, ends_of_months, month_end, month_of, months_after
from projections.basis.columns import integers
from projections.basis.flows import NO_FLOWS, POOLED, Flows, Kind, in_day_order, joined
from projections.contracts.cash import in_group_currency
from projections.contracts.contract import Contract
from projections.contracts.group import COMMISSION, IBNR, INTEREST, REINSTATEMENT, Group
from projections.contracts.logs import ClaimCashRows, EventDays
from projections.contracts.register import Register
from projections.facts.tables import NO_NAME
from projections.sharing.accounts import (
    PURPOSES,
    PremiumAccount,
    at_face,
    charge,
    is_of,
    paid_on_stated_claims,
    premiums_returned,
    to_date,
)
from projections.sharing.adjustable_premium import AdjustablePremium
from projections.sharing.brought_in import AccountToDate, days_of_account, first_recognised
from projections.sharing.commissions import Account, ContingentCommission
from projections.sharing.earned_premium import EarnedPremium
from projections.sharing.layers import Recovered, Terms

_TERMS = ("sliding_scale", "profit_commission", "funds_withheld", "layer")
# After the last amount that falls due or is settled.
_MONTHS_OF_INTEREST = 600
_DUST = 1e-7


class Derived(NamedTuple):
    """A derived treaty's recoveries in its own currency. Each row counts from its `since`.

    `unsettled` is what has fallen due, less what was received or given up. What was
    `due_at_opening` is in neither of those.
    """

    outstanding: Flows
    ibnr: Flows
    fallen_due: Flows
    received: Flows = NO_FLOWS
    unsettled: Flows = NO_FLOWS
    of_layer: tuple[Recovered, ...] = ()
    due_at_opening: Flows = NO_FLOWS


def has_charges(group: Group) -> list[Contract]:
    contracts = group.contracts
    chosen = np.any([contracts.written.giving(field) for field in _TERMS], axis=0)
    return contracts.where(chosen & ~contracts.is_cession)


def charges_of(contract: Contract) -> set[str]:
    terms = contract.terms
    found = {
        COMMISSION: "sliding_scale" in terms or "profit_commission" in terms,
        REINSTATEMENT: bool(terms.get("layer", {}).get("reinstatements")),
        INTEREST: "funds_withheld" in terms,
    }
    return {detail for detail, applies in found.items() if applies}


def read_settlements(register: Register, *, held: bool) -> None:
    """Premium with a `purpose` settles what the terms charged. With no such term it is a cost."""
    cash = register.reference.events.facts.cash
    for group, own in register.rows_by_group(cash[cash.giving("purpose")], held=held).items():
        events, days = own.events, np.maximum(own.events.day, own.recognised)
        amounts, count = in_group_currency(events, group, register.reference), len(own)
        occurred = events.day.copy()
        for place, given in enumerate(events.rare):
            contract, detail = group.contracts.at(int(own.index[place])), PURPOSES[given["purpose"]]
            if detail in charges_of(contract):
                occurred[place] = first_recognised(contract)
                rows = at_face(contract, [amounts.value[place]], [events.day[place]])
                group.claims = in_day_order(joined([group.claims, rows]))
            elif detail == INTEREST:
                message = "is interest, and the contract has no funds_withheld"
                register.reference.events.refuse(
                    int(events.seq[place]), "purpose", message, "Remove it"
                )
        for seq in events.seq[days > events.day].tolist():
            message, remedy = (
                "is before the contract is recognised",
                "Correct the date or the purpose",
            )
            register.reference.events.refuse(seq, "date", message, remedy)
        about = np.full(count, NO_NAME), np.full(count, POOLED), occurred, amounts.negated()
        group.claim_cash.extend(ClaimCashRows(events.day, events.seq, *about, np.ones(count)))
        group.claim_events.extend(EventDays(events.day, events.seq))


class Charges:
    """One contract's. Only a treaty has an `adjustable` premium, or anything `derived`."""

    def __init__(
        self,
        register: Register,
        group: Group,
        contract: Contract,
        derived: Derived | None = None,
        adjustable: AdjustablePremium | None = None,
    ) -> None:
        self._register, self._group, self._contract = register, group, contract
        self._derived, self._adjustable = derived, adjustable
        # Under the PAA a quota share's premium is that of the contracts ceded.
        self._own: Mask = group.contracts.written.seq == contract.seq
        self._premiums = PremiumAccount(group, contract, register.reference)
        self._past = AccountToDate.of(contract)

    def add(self) -> ContingentCommission | None:
        charges, commission = charges_of(self._contract), None
        if COMMISSION in charges:
            commission = ContingentCommission(self._contract, self.account())
            commission = commission.recognised(self._group)
            self._agree(COMMISSION, commission.on_earned)
        if REINSTATEMENT in charges:
            self._book(REINSTATEMENT, self._reinstatements())
            self._agree(REINSTATEMENT, lambda day: -self._reinstatement_due(day))
        if INTEREST in charges:
            self._book(INTEREST, self._interest())
        return commission

    def _book(self, detail: str, balances: Iterable[tuple[int, Flows]]) -> None:
        """From what stands on each day, before any of it is settled."""
        standing, parts = NO_FLOWS, []
        for day, rows in balances:
            change = joined([rows, -standing]).compacted()
            if (np.abs(change.amount) > _DUST).any():
                parts.append(change.tagged(since=day, contract=self._contract.index))
                standing = rows
        charge(self._group, self._contract, detail, joined(parts))

    def _agree(self, detail: str, charged: Callable[[int], float]) -> None:
        """A `final` payment leaves nothing due on its day. Later claims are charged as before."""
        contract, past, settled = self._contract, self._past, 0.0
        if past:
            settled = (
                past.commission_settled if detail == COMMISSION else past.reinstatements_settled
            )
        if settled:
            charge(
                self._group, contract, detail, at_face(contract, [settled], [contract.recognised])
            )
        if days := self._premiums.final_days(detail):
            paid = self._premiums.paid(detail)
            left = np.array([charged(day) + settled + to_date(paid, day) for day in days])
            ends = month_end(month_of(integers(days)))
            rows = at_face(self._contract, -np.diff(left, prepend=0), ends)
            charge(self._group, self._contract, detail, rows)

    def _reinstatement_due(self, day: int) -> float:
        assert self._derived
        assert self._adjustable
        terms = self._contract.terms
        placed = max(float(each["share"]) for each in terms["covers"])
        paid = to_date(self._derived.fallen_due, day) / (placed or 1)
        paid += self._derived.of_layer[0].paid if self._past and self._derived.of_layer else 0
        return self._adjustable.gross(day) * Terms.of(terms["layer"]).reinstated(paid)

    def account(self) -> Account:
        group, contract, own = self._group, self._contract, self._own
        premium = EarnedPremium(group, self._register.reference.policies, as_booked=True)
        returned = premiums_returned(group, contract)
        net, (unpaid, paid) = max(1 - contract.commission, 1e-9), self._claims()

        def written(day: int) -> float:
            return (float(premium.written(day) @ own) - to_date(returned, day)) / net

        def earned(day: int) -> float:
            is_ceded = contract.is_derived and bool(self._adjustable and self._adjustable.share)
            if group.model == "paa" or not (is_ceded and self._adjustable):
                return float(premium.earned(day) @ own) / net
            # The general model has the treaty as one contract, so the covered ones must tell.
            so_far = self._adjustable.covered(day, earned=True)
            if any(
                day < day_of(each["until"]) for each in contract.terms.get("future_business", ())
            ):
                return so_far * self._adjustable.share
            whole = self._adjustable.covered(day)
            return written(day) * min(so_far / whole, 1) if whole else 0

        ends = np.append(group.contracts.end[own], group.cover_changes.rows.end)
        last = max(int(ends.max()), premium.last_change, int(returned.since.max(initial=0)))
        account = Account(
            _until(written, last), _until(earned, last), joined([unpaid, paid]), paid, last
        )
        return _continued(account, contract, self._past) if self._past else account

    def _claims(self) -> tuple[Flows, Flows]:
        """Outstanding, and paid: its own, and its group's while it is alone there."""
        group, contract = self._group, self._contract
        outstanding = [group.reported_rows]
        outstanding += [] if group.portfolio.held else [group.further_claims.get(IBNR, NO_FLOWS)]
        paid = [paid_on_stated_claims(group)]
        if derived := self._derived:
            outstanding += [r.tagged(contract=contract.index) for r in derived[:2]]
            paid.append(derived.fallen_due.tagged(contract=contract.index))

        def own(parts: list[Flows]) -> Flows:
            rows = joined(parts).only(Kind.CLAIM)
            return rows[is_of(group, contract, rows.contract, rows.since)]

        return own(outstanding), own(paid)

    def _reinstatements(self) -> Iterator[tuple[int, Flows]]:
        """What is paid makes its premium due. That on what is outstanding is paid as that is."""
        contract, derived, premium = self._contract, self._derived, self._adjustable
        assert derived
        assert premium
        terms, rows = Terms.of(contract.terms["layer"]), derived.outstanding.only(Kind.CLAIM)
        months = {each.day: each for each in derived.of_layer}
        if not months:
            return
        first, last = min(months), max(*months, premium.last_change)
        latest = months[first]
        for day in days_of_account(contract, first, last):
            latest, price = months.get(day, latest), premium.gross(day)
            due, whole = (price * terms.reinstated(each) for each in latest[1:3])
            shape = rows[rows.since <= day].compacted()
            if abs(shape.total()) < _DUST:
                due, shape = whole, NO_FLOWS
            later = shape.amount * ((due - whole) / (shape.total() or 1))
            to_come = Flows.of(
                Kind.CLAIM, later, first_recognised(contract), start=0, pay=shape.pay
            )
            yield day, joined([at_face(contract, [-due], [day]), to_come])

    def _interest(self) -> Iterator[tuple[int, Flows]]:
        """On premium that is due and unpaid, less recoveries that are, and on unpaid interest."""
        contract, years, moves = self._contract, self._group.years, self._withheld()
        rate = float(contract.terms["funds_withheld"]["interest"])
        last = int(moves.since.max(initial=contract.recognised))
        ends = ends_of_months(contract.recognised, int(months_after(last, _MONTHS_OF_INTEREST)))
        steps = [
            *zip(moves.since.tolist(), moves.amount.tolist(), strict=True),
            *((d, 0) for d in ends),
        ]
        balance, interest, before, is_end = 0.0, 0.0, contract.recognised, set(ends)
        agreed, paid = self._premiums.final_days(INTEREST), self._premiums.paid(INTEREST)
        for day, own in groupby(sorted(steps), key=lambda step: step[0]):
            owed = balance + interest
            interest += owed * (owed >= 0.005) * ((1 + rate) ** (years[day] - years[before]) - 1)
            balance, before = balance + sum(amount for _, amount in own), day
            if day in agreed:
                interest = to_date(paid, day)
            if day in is_end:
                yield day, at_face(contract, [-interest], [day])

    def _withheld(self) -> Flows:
        account = self._premiums
        settled = [account.paid(), account.paid(INTEREST), account.written_off]
        settled += [self._derived.unsettled] if self._derived else []
        rows = joined([account.due, -joined(settled)])
        return rows.tagged(since=np.maximum(rows.since, self._contract.recognised))


def _continued(own: Account, contract: Contract, past: AccountToDate) -> Account:
    """The account that was brought in, with what has happened to the contract since.

    What it had left to earn is earned as the opening balance is, which may include interest.
    """
    day = contract.recognised
    written, earned = own.written(day), own.earned(day)
    left = written - earned
    more = past.premium + past.paid_beyond - past.premium_earned - left

    def earned_by(on: int) -> float:
        since = own.earned(on) - earned if on > day else 0
        share = min(max(since / left, 0), 1) if abs(left) > _DUST else 1
        return past.premium_earned + since + more * share * (on > day)

    before = at_face(contract, [past.claims_paid], [day])
    return Account(
        lambda on: past.premium + past.paid_beyond + own.written(on) - written,
        earned_by,
        joined([own.incurred, before]),
        joined([own.paid, before]),
        own.last_day,
    )


def _until(figure: Callable[[int], float], last_day: int) -> Callable[[int], float]:
    """Claims run on for years after the premium has stopped, so that is worked out only once."""
    known, last = dict[int, float](), ends_of_months(last_day, last_day)[0]

    def on(day: int) -> float:
        if (day := min(day, last)) not in known:
            known[day] = figure(day)
        return known[day]

    return on
