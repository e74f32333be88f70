"""What a proportional treaty is spared of the amounts that an earlier layer states.

A layer's estimates and its stated recoveries name no claim and no contract. They are taken to lie
on its business as the claims expected of that do.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from projections.basis.clock import ALL_DAYS, Period, month_end, month_of
from projections.basis.flows import NO_FLOWS, Flows, Kind, joined
from projections.contracts.changes import ALTERATIONS, EXCHANGE_RATES, Cause, Change
from projections.contracts.contract import Contract
from projections.contracts.group import Group
from projections.contracts.reference_data import ReferenceData
from projections.contracts.shares import SharedRows
from projections.sharing.accounts import is_of, paid_on_stated_claims
from projections.sharing.cession import Cession
from projections.sharing.derived import rate_of
from projections.sharing.expected_claims import claims_in_all

_DUST = 1e-12


class Spared(NamedTuple):
    """In the layer's currency. `opening` is the part of `outstanding` that was brought in."""

    outstanding: Flows
    opening: Flows
    received: Flows


@dataclass(frozen=True)
class AfterLayer:
    """The cessions of the layer, and those of the proportional treaty that comes after it."""

    first: list[Cession]
    own: list[Cession]
    reference: ReferenceData

    @property
    def layer(self) -> Contract:
        return self.first[0].treaty

    @property
    def treaty(self) -> Contract:
        return self.own[0].treaty

    @property
    def is_foreign(self) -> bool:
        return self.layer.portfolio.currency != self.treaty.portfolio.currency

    def rate(self, day: int) -> float:
        pair = self.layer.portfolio.currency, self.treaty.portfolio.currency
        return float(self.reference.rate(self.treaty, *pair, day))

    def share(self, day: int, losses: Period = ALL_DAYS) -> float:
        """Of what the layer recovers on the losses of those days, by the business at `day`."""
        whole = spared = 0.0
        for first in (each for each in self.first if each.group.first_day <= day):
            (opens, closes), contracts = first.spans(), first.group.contracts
            daily = claims_in_all(first.group) / (contracts.end - contracts.start + 1)
            daily = daily * (first.shares > 0) * (contracts.day <= day)
            daily = daily * rate_of(first, day, self.reference)
            days = np.minimum(closes, losses.closes) - np.maximum(opens - 1, losses.opens)
            whole += float(daily @ np.maximum(days, 0))
            for each in (each for each in self.own if each.group is first.group):
                claims = daily * np.maximum(closes - opens + 1, 0)
                spared += float((claims * each.of_layers.get(self.layer, 0)).sum())
        return spared / (whole or 1)

    def of_stated(self, home: Group, opening: Flows) -> "Spared":
        """Of the recoveries that the layer states in its `home` group, such as those on IBNR.

        `opening` are those of the group's stated recoveries that were brought in.
        """

        def own(rows: Flows) -> Flows:
            rows = rows[is_of(home, self.layer, rows.contract, rows.since)]
            return rows.tagged(since=np.maximum(rows.since, self.treaty.recognised))

        received = own(paid_on_stated_claims(home))
        shares = np.array([self.share(day) for day in received.since.tolist()])
        whole, opening = (self._of_outstanding(own(rows)) for rows in (home.reported_rows, opening))
        return Spared(whole, opening, received * shares)

    def _of_outstanding(self, stated: Flows) -> Flows:
        """Each new estimate is shared afresh."""
        standing, parts = NO_FLOWS, []
        for day in np.unique(stated.since).tolist():
            rows = stated[stated.since <= day] * self.share(day)
            parts.append(joined([rows, -standing]).compacted().tagged(since=day))
            standing = rows
        return joined(parts)

    def at_own_rates(self, rows: Flows) -> Flows:
        return rows * np.array([self.rate(day) for day in rows.since.tolist()])

    @property
    def has_estimates(self) -> bool:
        """Whether they stand for what the layer is expected to take, for want of a share."""
        return "expected_share" not in self.layer.terms["layer"]

    def at_recognition(self) -> Flows:
        """The treaty's first estimates are less these, if the layer is recognised by then."""
        day = self.treaty.recognised
        if self.layer.recognised > day:
            return NO_FLOWS
        return self._spared(self._in_cover(self.layer.flows), day).tagged(since=day)

    def follow(self, group: Group, home: Group) -> None:
        """Under the general model, as the estimates of the layer in its `home` group change."""
        treaty = self.treaty
        for change in self._changes(home):
            rows = change.flows.not_before(change.day).tagged(since=treaty.recognised)
            if len(rows := rows[rows.amount != 0]):
                parts = [SharedRows(rows, {treaty.index: 1.0})]
                group.changes.add(replace(change, parts=parts, cover_ends=treaty.end))

    def _changes(self, home: Group) -> Iterator[Change]:
        """The layer's own, and what new business and new exchange rates do to those ahead."""
        layer, start = self.layer, max(self.layer.recognised, self.treaty.recognised)

        def change(day: int, seqs: tuple[int, ...], cause: Cause, what: str, rows: Flows) -> Change:
            return Change(day, seqs, cause, what, [SharedRows(rows, {layer.index: 1.0})], 0)

        standing, updates = self._in_cover(layer.flows), list(home.changes)
        if start > self.treaty.recognised:
            yield change(start, (layer.seq,), "attachment", "", self._spared(standing, start))
        written = (each.group.contracts.day[each.indexes] for each in self.first)
        days = {start, *month_end(np.unique(month_of(np.concatenate([*written])))).tolist()}
        days |= {each.day for each in updates}
        days |= {*self.reference.exchange.days_after(start)} if self.is_foreign else set()
        share, rate = self._share_ahead(start), self.rate(start)
        for day in sorted(day for day in days if day >= start):
            if len(ahead := standing.after(day - 1, home.years)):
                before, share, was, rate = share, self._share_ahead(day), rate, self.rate(day)
                seqs = self.reference.exchange.events_through(day)
                yield change(day, seqs, "financial", EXCHANGE_RATES, ahead * before * (was - rate))
                rows = ahead * (before - share) * rate * (abs(before - share) > _DUST)
                yield change(day, (layer.seq,), "attachment", "business written", rows)
            for update in (each for each in updates if max(each.day, start) == day):
                rows = update.by_contract(Kind.CLAIM, Kind.RISK_ADJUSTMENT)
                if len(rows := self._in_cover(rows[rows.contract == layer.index])):
                    share, rate = self._share_ahead(day), self.rate(day)
                    standing, cause = joined([standing, rows]), update.cause
                    cause = "endorsement" if cause in ALTERATIONS else cause
                    own = change(day, update.seqs, cause, update.detail, self._spared(rows, day))
                    yield replace(own, follows=update.follows, is_stated=update.is_stated)

    def _share_ahead(self, day: int) -> float:
        return self.share(day, self.own[0].days_of_losses)

    def _spared(self, rows: Flows, day: int) -> Flows:
        return rows.not_before(day) * (-self._share_ahead(day) * self.rate(day))

    def _in_cover(self, rows: Flows) -> Flows:
        """The recoveries expected on losses that the treaty covers, and their risk adjustment."""
        rows = rows.only(Kind.CLAIM, *{Kind.RISK_ADJUSTMENT} - self.treaty.stated)
        if self.own[0].attaches or not len(rows):
            return rows
        (opens, closes), years = self.own[0].days_of_losses, self.own[0].group.years
        amounts = rows.amount * (rows.unexpired(opens, years) - rows.unexpired(closes, years))
        start = np.maximum(rows.start, opens) * (rows.kind == Kind.RISK_ADJUSTMENT)
        own = Flows.of(rows.kind, amounts, np.minimum(rows.due, closes), start=start, pay=rows.pay)
        return own[amounts != 0]
