"""Excess of loss and stop loss: what a layer takes of the claims that have been reported.

Each loss is a risk's, an event's or the year's. The layer takes what is above its retention, up to
its limit. The aggregate deductible and limit then apply in the order of the losses' days. That is
done for what is paid on each day, and for what is incurred at each month's end.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ledger.records import Body
from projections.basis.clock import NEVER, Floats, Ints, Period, ends_of_months, month_end, month_of
from projections.basis.columns import alike, by_key, distinct, sums
from projections.basis.flows import AT_FACE, NO_FLOWS, Flows, Kind, in_day_order, joined
from projections.contracts.contract import Contract
from projections.contracts.reference_data import ReferenceData
from projections.sharing.brought_in import SingleClaims
from projections.sharing.cession import Cession
from projections.sharing.derived import at_own_rates, rate_of
from projections.sharing.losses import Losses

_DUST = 1e-7


class Terms(NamedTuple):
    retention: float
    limit: float
    deductible: float
    most: float
    reinstatements: tuple[float, ...]

    @staticmethod
    def of(layer: Body) -> "Terms":
        limit, rates = float(layer.get("limit", np.inf)), layer.get("reinstatements")
        most = np.inf if rates is None else limit * (1 + len(rates))
        most = min(float(layer.get("aggregate_limit", np.inf)), most)
        most = min(most, limit) if layer["per"] == "year" else most
        deductible = float(layer.get("aggregate_deductible", 0))
        return Terms(
            float(layer["retention"]), limit, deductible, most, (*map(float, rates or ()),)
        )

    def times(self, premium: float) -> "Terms":
        amounts = (amount * premium if amount < np.inf else amount for amount in self[:4])
        retention, limit, deductible, most = amounts
        return Terms(retention, limit, deductible, most, self.reinstatements)

    def recoveries(self, losses: Floats) -> Floats:
        """Of losses in the order of their days."""
        taken: Floats = np.clip(losses - self.retention, 0, self.limit)
        if not self.deductible and self.most == np.inf:
            return taken
        to_date = np.clip(taken.cumsum() - self.deductible, 0, self.most)
        return np.asarray(np.diff(to_date, prepend=0))

    def reinstated(self, recovered: float) -> float:
        """The reinstatement premium for each 1 of premium, pro rata to the amount reinstated."""
        # Nothing is reinstated that the aggregate limit would not let be used.
        used = min(recovered, self.most - self.limit) / self.limit if self.reinstatements else 0
        return sum(rate * min(max(used - n, 0), 1) for n, rate in enumerate(self.reinstatements))


class Recovered(NamedTuple):
    """By the whole layer up to a month's end, in the treaty's currency.

    `most` is all that it can pay.
    """

    day: int
    paid: float
    incurred: float
    most: float


@dataclass(frozen=True, eq=False)
class _Claims:
    """Those of all the covered groups, one group after another, and the loss that each is part of.

    `edges` are where each group's begin. Losses are numbered in the order of their days.
    """

    edges: Ints
    cession: Ints
    placed: Floats
    occurred: Ints
    reported: Ints
    loss: Ints
    first_of_loss: Ints


def _claims_of(treaty: Contract, cessions: list[Cession], placed: list[Floats]) -> _Claims:
    tables = [cession.group.reported for cession in cessions]
    claims, counts = tables[0].joined(*tables[1:]), list(map(len, tables))
    of_cession, per = np.repeat(np.arange(len(tables)), counts), treaty.terms["layer"]["per"]
    singles = [SingleClaims.of(cession.group) for cession in cessions]
    alone = np.where(claims.catastrophe, 0, np.arange(len(claims)) + 1)
    keys = [claims.catastrophe, alone] if per != "year" else [alone * 0]
    if per == "risk":  # A claim on a whole group, or on an opening balance, names no risk.
        is_opening = np.array([bool(each.group.transition) for each in cessions])[of_cession]
        is_unknown = (claims.contract < 0) | (is_opening & (claims.contract == 0))
        risks = np.where(is_unknown, -1 - np.arange(len(claims)), claims.contract)
        _, named = np.unique(
            ["", *(name for each in singles for name in each.risk)], return_inverse=True
        )
        keys += [of_cession, named[1:], risks * (named[1:] == 0)]
    # A loss keeps the place that its first report gave it, so later events move no earlier figure.
    ranks = treaty.table.reference.value.names.ranks[claims.name]
    reported = np.concatenate([each.reported for each in singles])
    order = np.lexsort((ranks, claims.occurred, reported, np.concatenate(placed) == 0))
    firsts, which = alike(*(key[order] for key in keys))
    firsts, loss = order[firsts], np.empty(len(claims), dtype=np.int64)
    by_day = np.lexsort((ranks[firsts], claims.occurred[firsts]))
    loss[order] = by_day.argsort()[which]
    edges, shares = np.cumsum([0, *counts]), np.concatenate(placed)
    return _Claims(edges, of_cession, shares, claims.occurred, claims.day, loss, firsts[by_day])


class LayerRecoveries:
    """`subject` are the covered groups' losses, less what the treaties before this one took.

    `placed` gives the share of the layer that is placed for each of a group's claims, which is nil
    for one that the layer does not cover. `terms_on` gives the terms at a month's end.
    """

    def __init__(
        self,
        treaty: Contract,
        subject: Mapping[Cession, Losses],
        placed: list[Floats],
        terms_on: Callable[[int], Terms],
        reference: ReferenceData,
    ) -> None:
        self._treaty, self._terms_on, self._reference = treaty, terms_on, reference
        self._cessions = list(subject)
        self._claims = claims = _claims_of(treaty, self._cessions, placed)
        self._count = len(claims.first_of_loss)
        self._subject = Losses(*map(self._gathered, zip(*subject.values(), strict=True)))
        self._paid_to_date, self._paid_by_layer = np.zeros(self._count), np.zeros(self._count)
        self._factors, self._standing, self._ceded = np.zeros(self._count), NO_FLOWS, NO_FLOWS
        self._rows: dict[str, list[Flows]] = {book: [] for book in Losses._fields}
        self.to_date: list[Recovered] = []

    def _gathered(self, parts: Iterable[Flows]) -> Flows:
        claims, pairs = self._claims, zip(parts, self._claims.edges, strict=False)
        rows = joined(each.tagged(contract=each.contract + first) for each, first in pairs)
        rows = rows[claims.placed[rows.contract] != 0]
        return in_day_order(rows.tagged(since=np.maximum(rows.since, self._treaty.recognised)))

    def ceded(self, last_day: int) -> dict[Cession, Losses]:
        """In each group's own currency. Premiums and exchange rates may move it up to that day."""
        self._keep_large_losses()
        own, days = self._subject, joined(self._subject).since
        if "transition" in self._treaty.terms:
            self._bring_in(day := self._treaty.recognised)
            days = np.append(days, day)
        opens, first, last = 0, int(days.min(initial=NEVER)), int(days.max(initial=last_day))
        for closes in ends_of_months(first, max(last, self._treaty.recognised)):
            terms = self._terms_on(closes)
            self._pay(own.paid.since_within(Period(opens, closes)), terms, closes, "paid")
            new, revalued = (
                rows.since_within(Period(opens, closes)) for rows in (own.outstanding, own.revalued)
            )
            self._estimate(new, revalued, terms, closes, "outstanding")
            opens = closes
        rows = {book: joined(parts) for book, parts in self._rows.items()}
        return {
            cession: Losses(**{book: self._of(number, own) for book, own in rows.items()})
            for number, cession in enumerate(self._cessions)
        }

    def _bring_in(self, day: int) -> None:
        """What was paid before has used up its part of each loss, and of the aggregates."""
        terms = self._terms_on(day)
        self._pay(self._subject.paid_before, terms, day, "paid_before")
        self._estimate(self._subject.opening, NO_FLOWS, terms, day, "opening")

    def _of(self, number: int, rows: Flows) -> Flows:
        rows = rows[self._claims.cession[rows.contract] == number]
        placed = rows * self._claims.placed[rows.contract]
        return placed.tagged(contract=rows.contract - self._claims.edges[number])

    def _keep_large_losses(self) -> None:
        """Most claims are too small ever to reach the layer, so their rows are left out."""
        if moves_without_claims(self._treaty, self._cessions):
            return
        own = self._subject
        rows, paid = joined(own).only(Kind.CLAIM), joined([own.paid, own.paid_before])
        firsts, which = alike(self._claims.loss[rows.contract], rows.since)
        rises = np.maximum(sums(which, rows.amount, len(firsts)), 0)
        losses = self._claims.loss[rows.contract[firsts]]
        most_paid = sums(self._claims.loss[paid.contract], np.maximum(paid.amount, 0), self._count)
        most = np.maximum(sums(losses, rises, self._count), most_paid)
        is_large = (most > self._terms_on(NEVER).retention)[self._claims.loss]
        self._subject = Losses(*(each[is_large[each.contract]] for each in own))

    def _rates(self, day: int) -> Floats:
        """By claim, into the treaty's currency. A group that has not begun has no need of one."""
        rates = [
            rate_of(each, day, self._reference) if each.group.first_day <= day else 1
            for each in self._cessions
        ]
        return np.array(rates)[self._claims.cession]

    def _in_treaty_currency(self, rows: Flows) -> Floats:
        amounts = rows.amount.copy()
        for number, own in by_key(self._claims.cession[rows.contract]):
            amounts[own] = at_own_rates(self._cessions[number], rows[own], self._reference).amount
        return amounts

    def _pay(self, paid: Flows, terms: Terms, closes: int, book: str) -> None:
        amounts, losses = self._in_treaty_currency(paid), self._claims.loss[paid.contract]
        for day in distinct(np.append(paid.since, closes)).tolist():
            own = slice(*paid.since.searchsorted([day, day + 1]))
            today = sums(losses[own], amounts[own], self._count)
            self._paid_to_date += today
            recovered = terms.recoveries(self._paid_to_date)
            more, self._paid_by_layer = recovered - self._paid_by_layer, recovered
            if (np.abs(more) > _DUST).any():
                self._rows[book].append(self._in_proportion(paid[own], more, today, day)[0])

    def _estimate(self, new: Flows, revalued: Flows, terms: Terms, day: int, book: str) -> None:
        claims, rates = self._claims, self._rates(day)
        standing = joined([self._standing, self._summed(new), self._summed(revalued)])
        self._standing = standing = standing.compacted_by_contract()
        rows = standing.only(Kind.CLAIM)
        gross = sums(claims.loss[rows.contract], rows.amount * rates[rows.contract], self._count)
        recovered = terms.recoveries(self._paid_to_date + gross)
        by_rates = revalued * self._factors[claims.loss[revalued.contract]]
        by_rates = self._summed(by_rates[by_rates.amount != 0])
        ceded, self._factors = self._in_proportion(
            standing, recovered - self._paid_by_layer, gross, day
        )
        change = joined([ceded, -self._ceded, -by_rates]).compacted_by_contract()
        self._rows[book].append(change.tagged(since=day))
        self._rows["revalued"].append(by_rates.tagged(since=day))
        self._ceded = ceded
        totals = float(self._paid_by_layer.sum()), float(recovered.sum())
        self.to_date.append(Recovered(day, *totals, terms.most))

    def _summed(self, rows: Flows) -> Flows:
        """A stop loss has no use for the claim behind a row, so a group's month stands as one."""
        if self._treaty.terms["layer"]["per"] != "year" or not len(rows):
            return rows
        claims = self._claims
        covered = claims.placed.nonzero()[0]
        first = covered[claims.cession[covered].searchsorted(claims.cession[rows.contract])]
        due, start = (month_end(month_of(days)) for days in (rows.due, rows.start))
        return Flows.of(rows.kind, rows.amount, due, start=start, pay=rows.pay, contract=first)

    def _in_proportion(
        self, rows: Flows, wanted: Floats, whole: Floats, day: int
    ) -> tuple[Flows, Floats]:
        """By loss, `wanted` of the `whole` that the rows come to. Also gives each one's factor.

        An aggregate can move a recovery to a loss with no such rows. It then stands at its face.
        """
        claims, wanted = self._claims, wanted * (np.abs(wanted) > _DUST)
        has_rows = (wanted * whole > 0) & (np.abs(wanted) <= np.abs(whole) + _DUST)
        factors = np.divide(wanted, whole, out=np.zeros(self._count), where=has_rows)
        own = (rows * (each := factors[claims.loss[rows.contract]]))[each != 0]
        moved = ((wanted != 0) & ~has_rows).nonzero()[0]
        if not len(moved):
            return own, factors
        first = claims.first_of_loss[moved]
        where = {"start": 0, "pay": AT_FACE, "since": day, "contract": first}
        amounts = wanted[moved] / self._rates(day)[first]
        return joined(
            [own, Flows.of(Kind.CLAIM, amounts, claims.occurred[first], **where)]
        ), factors


def moves_without_claims(treaty: Contract, cessions: list[Cession]) -> bool:
    """Whether premiums or exchange rates can change what a layer takes."""
    is_foreign = any(c.group.portfolio.currency != treaty.portfolio.currency for c in cessions)
    return is_foreign or "of_premium" in treaty.terms["layer"]
