"""When a group turned onerous and why, read from the entries of its loss component."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from ifrs17.output.text import words
from projections.basis.clock import Period, date_of
from projections.posting.books import Entry, GroupBooks, Posted
from projections.reporting.reports import money_in

LOSS = "loss_component"
_BROUGHT_IN = "It was already onerous when it was brought into these books"
_WHY = {
    "transition": _BROUGHT_IN,
    "opening_balance": _BROUGHT_IN,
    "loss_on_new_contracts": "New contracts were expected to cost more than they bring in",
    "loss_to_goodwill": "Contracts were onerous when their business was acquired",
    "loss_or_reversal": "The cost of future service rose by more than the CSM could absorb",
    "variable_fee": "The entity's share of the underlying items fell by more than the CSM",
    "manual_adjustment": "A manual adjustment raised the loss component",
}
_WHY_UNDER_PAA = "The cover that was left was expected to cost more than the liability held for it"


class Reason(NamedTuple):
    text: str
    entry: Entry
    id: str
    amount: Decimal


class Spell(NamedTuple):
    """A run of periods with a loss. `csm` is at the start of the first. It may not have `ended`."""

    period: Period
    reasons: list[Reason]
    csm: Decimal
    ended: int | None = None

    @property
    def follows_estimates(self) -> bool:
        """Whether new estimates of the period itself can have caused it."""
        steps = {reason.entry.step for reason in self.reasons if not reason.entry.cause}
        return not steps.isdisjoint(("loss_or_reversal", "variable_fee"))


def spells_of(group: GroupBooks) -> list[Spell]:
    """The latest first. A loss that arose and ran off within one period is a spell too."""
    spells: list[Spell] = []
    money, csm, is_onerous = money_in(group.subject.currency), 0, False
    for posted in group.periods:
        has_loss = posted.balances.get(LOSS, 0) > 0
        if not is_onerous and (reasons := list(_reasons(group, posted, has_loss=has_loss))):
            spells.append(Spell(posted.period, reasons, money(csm)))
            is_onerous = True
        if is_onerous and not has_loss:
            spells[-1], is_onerous = spells[-1]._replace(ended=posted.period.closes), False
        csm = posted.balances.get("csm", 0)
    return spells[::-1]


def _reasons(group: GroupBooks, posted: Posted, *, has_loss: bool) -> Iterator[Reason]:
    """The largest first. Interest and exchange only follow a loss, so they are left out."""
    rises = [entry for entry in posted.entries if entry.component == LOSS and entry.units > 0]
    causes = [entry for entry in rises if entry.step in _WHY] or rises * has_loss
    is_paa = (posted.closed_under or group.basis).model == "paa"
    end, money = str(date_of(posted.period.closes)), money_in(group.subject.currency)
    for entry in sorted(causes, key=lambda entry: -entry.units):
        text = _WHY.get(entry.step) or words(entry.step)
        text = _WHY_UNDER_PAA if is_paa and entry.step == "loss_or_reversal" else text
        yield Reason(text, entry, entry.id(group.subject, end), money(entry.units))
