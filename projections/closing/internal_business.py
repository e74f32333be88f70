"""The two sides of business between the journal's entities, whose cash and debts must agree."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ledger.money import minor_digits
from projections.basis.clock import ALL_DAYS
from projections.basis.flows import AT_FACE, NO_FLOWS, Kind, joined
from projections.closing.review import Finding
from projections.contracts.contract import Contract
from projections.contracts.exchange import ExchangeRates
from projections.contracts.group import REINSTATEMENT, Group
from projections.contracts.logs import CASH_STEPS
from projections.posting.books import Selection
from projections.posting.replay import subject_of
from projections.sharing.accounts import PremiumAccount, to_date
from projections.sharing.charges import charges_of
from projections.sharing.eliminations import internal_contracts
from projections.sharing.history import History
from projections.sharing.losses import insured_losses
from projections.sharing.pairs import Party, paired


class Side(NamedTuple):
    """As the reinsurer sees it: the cash that it has had on each day, and what it is owed.

    That is before `claims`. A cedant's are those that it has paid and has yet to collect. A
    reinsurer's are its case reserves, of which only what the cedant has to collect is a debt.
    """

    party: Party
    portfolio: str
    group: str
    currency: str
    cash: dict[int, float]
    due: float
    claims: float


def sides_of(history: History, selection: Selection, day: int) -> Iterator[Side]:
    for group in history.groups.values():
        for contract in internal_contracts(group) if selection.takes(subject_of(group)) else ():
            if contract.recognised <= day:
                account = _account(history, group, contract, day)
                where = group.portfolio.name, group.name, group.portfolio.currency
                yield Side(Party.of(contract), *where, *account)


def _account(
    history: History, group: Group, contract: Contract, day: int
) -> tuple[dict[int, float], float, float]:
    facts, own = history.reference.events.facts, group.contracts.written.seq == contract.seq
    key, cash, claims = (
        facts.names.key(contract.name),
        group.cash.through(day),
        group.claim_cash.through(day),
    )
    is_alone = own[: group.contracts.count(day)].all()
    named = np.concatenate([table.seq[table.contract == key] for table in facts.tables])
    is_own = np.isin(cash.seq, named) | is_alone
    is_own &= (cash.kind != Kind.EXPENSE) & ~np.isin(
        cash.seq, [e.event.seq for e in group.allocated]
    )
    cash = cash[is_own]
    claims = claims[np.isin(claims.seq, named) | (claims.contract == contract.index) | is_alone]
    amounts = cash.amount.value * np.where(cash.kind == Kind.PREMIUM, 1, -1)
    moved = cash.step != CASH_STEPS.index("opening_balance")
    by_day: dict[int, float] = defaultdict(float)
    for days, values in ((cash.day[moved], amounts[moved]), (claims.day, -claims.amount.value)):
        for on, amount in zip(days.tolist(), values.tolist(), strict=True):
            by_day[on] += amount

    changes = group.changes.by_contract(ALL_DAYS, Kind.ACQUISITION)
    changes = changes[(changes.day <= day) & own[changes.contract]]
    first = joined([group.flows, NO_FLOWS if group.model == "paa" else group.implied])
    rows = joined([first[own[first.contract] & (first.since <= day)], changes.rows.gathered()])
    costs = rows[rows.due <= day].only(Kind.ACQUISITION).total()
    costs -= float(cash.amount.value[cash.kind == Kind.ACQUISITION].sum())
    account = PremiumAccount(group, contract, history.reference)
    unpaid = joined([account.due, account.paid_beyond, -account.paid(), -account.written_off])
    charged = {
        detail: _charged(group, contract, detail, day) - to_date(account.paid(detail), day)
        for detail in charges_of(contract)
    }
    if group.portfolio.held:
        # The reinsurer has no layer of its own, so it takes reinstatements off its claims.
        owed = _recoveries_due(group, contract, day) - charged.pop(REINSTATEMENT, 0)
    else:
        owed = _case_reserves(group, contract, day, is_alone=bool(is_alone))
    return dict(by_day), to_date(unpaid, day) - costs + sum(charged.values()), owed


def _charged(group: Group, contract: Contract, detail: str, day: int) -> float:
    """By the contract's terms, to date. What waits on a claim's payment is not yet due."""
    rows = group.further_claims.get(detail, NO_FLOWS).only(Kind.CLAIM)
    return -to_date(rows[(rows.contract == contract.index) & (rows.pay == AT_FACE)], day)


def _recoveries_due(group: Group, treaty: Contract, day: int) -> float:
    """Nothing, under a treaty with stated recoveries, which are estimates until they are paid."""
    rows = joined([group.recoveries_fallen_due, group.recoveries_settled])
    brought_in = float(treaty.terms.get("transition", {}).get("recoveries_receivable", 0))
    return max(brought_in + to_date(rows[rows.contract == treaty.index], day), 0)


def _case_reserves(group: Group, contract: Contract, day: int, *, is_alone: bool) -> float:
    rows, claims = joined(insured_losses(group)[:3]).only(Kind.CLAIM), group.reported
    is_own = ~claims.is_ibnr & ((claims.contract == contract.index) | is_alone)
    return to_date(rows[is_own[rows.contract]], day)


def disagreements(sides: Sequence[Side], day: int, rates: ExchangeRates) -> Iterator[Finding]:
    """In the cedant's currency. Cash is at its own day's rate, and what is due at the last."""
    by_party = {side.party: side for side in sides}
    for held, issued in paired(by_party):
        first, names = by_party[(held or issued)[0]], [repr(p.name) for p in (*held, *issued)]
        if not (held and issued):
            message = f"{' and '.join(names)} has no other side in {first.party.counterparty}"
            yield Finding("intra_group", day, first.portfolio, first.group, message)
            continue
        ours, theirs = (
            _totals([by_party[p] for p in own], first.currency, day, rates)
            for own in (held, issued)
        )
        if ours is None or theirs is None:
            message = f"There is no exchange rate to compare {' with '.join(names)}"
            yield Finding("intra_group", day, first.portfolio, first.group, message)
            continue
        admitted = sorted((0, ours.claims, theirs.claims))[1]
        compared = {
            "net cash paid": (ours.cash, theirs.cash),
            "net amount due": (ours.due - ours.claims, theirs.due - admitted),
        }
        digits = minor_digits(first.currency)
        # Each payment that was converted may be a minor unit out.
        converted = sum(
            len(by_party[p].cash) for p in issued if by_party[p].currency != first.currency
        )
        for what, (one, other) in compared.items():
            if abs(one - other) > (0.5 + converted) * 10.0**-digits:
                message = (
                    f"On {' and '.join(names)}, the {what} is {first.currency} {one:,.{digits}f} "
                    f"for {first.party.entity}, and {other:,.{digits}f} "
                    f"for {first.party.counterparty}"
                )
                yield Finding("intra_group", day, first.portfolio, first.group, message)


class _Totals(NamedTuple):
    cash: float
    due: float
    claims: float


def _totals(sides: Sequence[Side], currency: str, day: int, rates: ExchangeRates) -> _Totals | None:
    cash = due = claims = 0.0
    for side in sides:
        found = {on: rates.find(side.currency, currency, on) for on in (*side.cash, day)}
        if None in found.values():
            return None
        cash += sum(amount * float(found[on] or 0) for on, amount in side.cash.items())
        due += side.due * float(found[day] or 0)
        claims += side.claims * float(found[day] or 0)
    return _Totals(cash, due, claims)
