"""A group's insured claims, claim by claim: what treaties and drivers work on."""

from typing import NamedTuple

from projections.basis.clock import Floats
from projections.basis.flows import AT_FACE, NO_FLOWS, Flows, Kind, joined
from projections.contracts.group import Group
from projections.sharing.brought_in import SingleClaims


class Losses(NamedTuple):
    """Each row counts from its `since`, and its `contract` is a place in the group's `reported`.

    The first three are changes in what is outstanding, with its risk adjustment. They come from
    the claims' own events, from an opening balance, and from exchange rates. `paid_before` is what
    other books had paid on single claims that were brought in.
    """

    outstanding: Flows = NO_FLOWS
    opening: Flows = NO_FLOWS
    revalued: Flows = NO_FLOWS
    paid: Flows = NO_FLOWS
    paid_before: Flows = NO_FLOWS

    def less(self, other: "Losses") -> "Losses":
        return Losses(*(joined([own, -rows]) for own, rows in zip(self, other, strict=True)))

    def times(self, shares: Floats) -> "Losses":
        """`shares` are by claim."""
        return Losses(*((rows * (each := shares[rows.contract]))[each != 0] for rows in self))


def insured_losses(group: Group) -> Losses:
    """Investment components are no loss, and no treaty recovers them."""
    if not len(claims := group.reported):
        return Losses()
    own = group.stated_claims[0], group.opening_claims, group.claims_revalued
    books = *own, *group.uninsured_claims
    pairs = zip(books, group.claim_places, strict=True)
    rows = [each.tagged(contract=places) if len(each) else each for each, places in pairs]
    rows[0] = rows[0].only(Kind.CLAIM, Kind.RISK_ADJUSTMENT)
    cash, order = group.claim_cash.rows, claims.name.argsort()
    cash = cash[cash.claim != 0]
    places = order[claims.name.searchsorted(cash.claim, sorter=order)]
    paid = Flows.of(
        Kind.CLAIM, cash.amount.value * cash.insured_share, cash.occurred, start=0, pay=AT_FACE
    )
    paid = paid.tagged(since=cash.day, contract=places)[paid.amount != 0]
    before = SingleClaims.of(group).paid_before if group.transition else NO_FLOWS
    return Losses(rows[0], rows[1], rows[2], paid, before).less(Losses(*rows[3:]))
