"""The loss-recovery component of reinsurance held (66A, 66B, 70A, B119C-B119F).

Amounts are as the reinsurer sees them, so the component moves as a loss component does.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from projections.basis.columns import by_key
from projections.basis.movements import Formula
from projections.contracts.group import Covered, Group
from projections.measure import loss_component
from projections.measure.context import Context, LossOutcome
from projections.measure.csm import DUST, Margin
from projections.measure.loss_component import Allocatable


class LossRecovery:
    """Keeps the component apart for each underlying group. For business issued it does nothing."""

    def __init__(self, context: Context, opening: Mapping[Group, float], margin: Margin) -> None:
        self._context = context
        self._margin = margin
        self.by_group = defaultdict(float, opening)
        # The day at whose exchange rates the component stands.
        self._translated_on = context.period.opens
        closes = context.period.closes
        self.covers = [c.entered_by(closes) for c in context.group.covers if c.held_from <= closes]
        self.causes = (*(cover.seqs for cover in self.covers), *context.estimates)
        # By day: the step, the underlying group, and the income.
        self._new: dict[int, list[tuple[str, Group, float]]] = defaultdict(list)
        self._reversals: dict[int, list[tuple[Group, float]]] = defaultdict(list)
        for cover in self.covers:
            self._find_new_losses(cover)
            for day, share in self.outcome(cover).reversals:
                self._reversals[max(day, cover.held_from)].append((cover.group, share))

    @property
    def days(self) -> list[int]:
        return list({*self._new, *self._reversals})

    def outcome(self, cover: Covered) -> LossOutcome:
        return self._context.underlying.get(cover.group) or LossOutcome()

    def rate(self, cover: Covered, day: int) -> float:
        currencies = cover.group.portfolio.currency, self._context.group.portfolio.currency
        return float(self._context.reference.exchange.on(*currencies, day))

    def _find_new_losses(self, cover: Covered) -> None:
        """B119D: the loss times the share of claims recovered, where the treaty was in time."""
        for step, losses in self.outcome(cover).new.items():
            recovered = losses * cover.at_recognition
            indexes = np.flatnonzero(recovered)
            for day, own in by_key(cover.group.contracts.day[indexes]):
                income = float(recovered[indexes[own]].sum()) * self.rate(cover, day)
                self._new[max(day, cover.held_from)].append((step, cover.group, income))

    def retranslate(self, day: int) -> None:
        """The component is a share of a loss in the covered group's currency (30, B119F)."""
        context, since, self._translated_on = self._context, self._translated_on, day
        if context.policy.loss_recovery == "bottom_up" and context.group.model != "paa":
            return  # It takes its ratio of what the rate does to the treaty's own recoveries.
        for cover in self.covers:
            if balance := self.by_group.get(cover.group):
                old, new = self.rate(cover, since), self.rate(cover, day)
                terms = {"at_new_rate": balance * new / old, "less_at_old_rate": balance}
                self._move("financial_change", cover.group, balance * (new / old - 1), **terms)

    def establish(self, day: int) -> None:
        self.retranslate(day)
        new = self._new.get(day, [])
        for step, group, income in self._as_stated([n for n in new if n[0] == "transition"], day):
            self.recover(step, group, income)
        for step, group, income in new:
            if step != "transition":
                self.recover(step, group, income)
        for group, share in self._reversals.get(day, ()):  # 66(bb)
            self.recover("loss_on_new_contracts", group, -self.by_group[group] * share)

    def _as_stated(
        self, found: list[tuple[str, Group, float]], day: int
    ) -> list[tuple[str, Group, float]]:
        """An opening balance stands over the share of the underlying loss (C16A, C20A)."""
        if not found:
            return found
        new = self._context.new_contracts
        treaties = new.where((new.day == day) & ~new.is_cession)
        given = [t.terms.get("transition", {}).get("loss_recovery") for t in treaties]
        total = sum(income for _, _, income in found)
        if not total or all(amount is None for amount in given):
            return found
        stated = sum(float(amount or 0) for amount in given)
        return [(step, group, income * stated / total) for step, group, income in found]

    def recover(self, step: str, group: Group, income: float, in_csm: float = 1) -> None:
        """Under the general model the income comes out of the CSM, and the asset is unchanged."""
        self._move(step, group, income)
        if self._context.group.model != "paa" and step != "transition":
            amount, sheet = income * in_csm, self._context.sheet
            sheet.add("recovery_of_loss", "csm", amount, self.causes, underlying_losses=amount)
            self._margin.csm += amount

    def _move(
        self,
        step: str,
        group: Group,
        amount: float,
        formula: Formula = Formula.SUM,
        /,
        **terms: float,
    ) -> None:
        causes = (*self.causes, group.estimates_through(self._context.period.closes))
        sheet = self._context.sheet
        terms = terms or {"share_of_underlying_loss": amount}
        if self._context.group.model == "paa":
            sheet.add(step, "loss_component", amount, causes, "", formula, **terms)
        else:
            sheet.add_loss(step, amount, causes, "", formula, **terms)
        self.by_group[group] += amount
        self._margin.loss += amount

    def run_off(self, recoveries: Allocatable | None, units_share: float) -> None:
        """`bottom_up` follows the treaty's own recoveries; `scaled`, the underlying loss."""
        self.retranslate(self._context.closing_day)
        context, margin, before = self._context, self._margin, self._margin.loss
        if context.policy.loss_recovery == "scaled":
            for cover in self.covers:
                loss = self.outcome(cover)
                if loss.carried > DUST:
                    scale = self.by_group[cover.group] / loss.carried
                    steps = ("interest_accreted", loss.finance), ("loss_released", loss.released)
                    for step, amount in steps:
                        given = {"given_ratio": scale, "given_amount_allocated": amount}
                        self._move(step, cover.group, scale * amount, Formula.ALLOCATION, **given)
        elif recoveries is None:
            for group, amount in list(self.by_group.items()):
                self._move("loss_released", group, -amount * units_share)
        else:
            loss_component.allocate(context, margin, recoveries, "outflow_ratio", units_share)
            for group in self.by_group:
                self.by_group[group] *= margin.loss / before

    def share(self, cover: Covered, *, of_covered: bool) -> float:
        """The share recovered of the claims to come: all the group's, or its covered contracts'."""
        claims, closes = cover.claims, self._context.period.closes
        rows = claims.since <= closes
        if of_covered:
            by_contract = claims.by_contract(len(cover.group.contracts), cover.recovered)
            rows &= by_contract[claims.contract] != 0
        to_come = rows & (claims.due > closes)
        rows = to_come if claims.amount[to_come].sum() > 0 else rows
        total = float(claims.amount[rows].sum())
        return float(cover.recovered[rows].sum()) / total if total > 0 else 0

    def cap(self, cover: Covered) -> None:
        """B119F: no more than the part of the underlying loss component that can be recovered."""
        balance = self.by_group[cover.group]
        if not balance:
            return
        share = 0 if self._context.cover_has_ended else self.share(cover, of_covered=True)
        changes = self._context.group.changes.updates.through(self._context.period.closes)
        if share and any(c.is_stated and c.follows == cover.group.name for c in changes):
            # The treaty's own runs have said what it recovers, which may be all of a loss.
            share = max(share, 1)
        cap = self.outcome(cover).closing * share
        cap *= self.rate(cover, self._context.closing_day)
        if not cap or balance - cap > 1e-12 * balance:
            self._move(
                "loss_recovery_capped", cover.group, cap - balance, cap=cap, less_balance=balance
            )

    def closing(self) -> dict[Group, float]:
        return {group: amount for group, amount in self.by_group.items() if amount}
