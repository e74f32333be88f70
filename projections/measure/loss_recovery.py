"""The loss-recovery component of reinsurance held (66(c), 66A, 66B, 70A, B119C-B119F).

Amounts are as the reinsurer sees them, so the component moves as a loss component does.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from projections.clock import date_of
from projections.history.group import Covered, Group
from projections.measure import loss_component
from projections.measure.context import Context, LossChange, LossOutcome
from projections.measure.loss_component import Allocatable
from projections.measure.margin import DUST, Margin
from projections.measure.runs import Followed
from projections.steps import BYPASSING


class OwnChange(NamedTuple):
    """A change in a treaty's estimates: at current rates, and as its CSM took it."""

    current: float = 0.0
    in_csm: float = 0.0
    # How many of its runs were alterations, which are valued on their own days.
    in_mid_period: int = 0


def _together(own: Mapping[Followed, OwnChange] | None, names: list[str]) -> OwnChange | None:
    """Of the changes that no event ties to a group."""
    if own is None:
        return None
    found = [own[Followed(name)] for name in names if Followed(name) in own]
    return OwnChange(sum(each.current for each in found), sum(each.in_csm for each in found))


def _with_experience(
    own: Mapping[Followed, OwnChange], experience: float, changes: Mapping[Covered, LossChange]
) -> Mapping[Followed, OwnChange]:
    """It is put down to the covered groups whose losses moved the same way."""
    moved = {c: change.changed for c, change in changes.items() if change.changed * experience > 0}
    found = dict(own)
    for cover, change in moved.items():
        key = Followed(cover.group.name if cover.is_derived else "")
        part, before = experience * change / sum(moved.values()), found.get(key, OwnChange())
        found[key] = before._replace(current=before.current + part, in_csm=before.in_csm + part)
    return found


class LossRecovery:
    """Keeps the component apart for each underlying group. For business issued it does nothing."""

    def __init__(self, context: Context, opening: Mapping[Group, float], margin: Margin) -> None:
        self._context = context
        self._margin = margin
        self._early_are_followed = False
        self._by_group = defaultdict(float, opening)
        # The day at whose exchange rates the component stands.
        self._translated_on = context.period.opens
        self._covers = [c for c in context.group.covers if c.held_from <= context.period.closes]
        self._causes = (*(cover.seqs for cover in self._covers), *context.estimates)
        # By day: the step, the underlying group, and the income.
        self._new: dict[int, list[tuple[str, Group, float]]] = defaultdict(list)
        self._reversals: dict[int, list[tuple[Group, float]]] = defaultdict(list)
        for cover in self._covers:
            self._find_new_losses(cover)
            for day, share in self._outcome(cover).reversals:
                self._reversals[max(day, cover.held_from)].append((cover.group, share))

    @property
    def days(self) -> list[int]:
        return list({*self._new, *self._reversals})

    def _outcome(self, cover: Covered) -> LossOutcome:
        return self._context.underlying.get(cover.group) or LossOutcome()

    def _rate(self, cover: Covered, day: int) -> float:
        currencies = cover.group.portfolio.currency, self._context.group.portfolio.currency
        return float(self._context.setting.exchange.on(*currencies, day))

    def _find_new_losses(self, cover: Covered) -> None:
        """B119D: the loss times the share of claims recovered, where the treaty was in time."""
        for step, losses in self._outcome(cover).new.items():
            recovered = losses * cover.at_recognition
            for index in np.flatnonzero(recovered):
                day = cover.group.contracts.days[index]
                income = float(recovered[index]) * self._rate(cover, day)
                self._new[max(day, cover.held_from)].append((step, cover.group, income))

    def _retranslate(self, day: int) -> None:
        """The component is a share of a loss in the covered group's currency (30, B119F)."""
        context, since, self._translated_on = self._context, self._translated_on, day
        if context.policy.loss_recovery == "bottom_up" and context.group.model != "paa":
            return  # It takes its ratio of what the rate does to the treaty's own recoveries.
        for cover in self._covers:
            if balance := self._by_group.get(cover.group):
                old, new = self._rate(cover, since), self._rate(cover, day)
                terms = {"at_new_rate": balance * new / old, "less_at_old_rate": balance}
                self._move("financial_change", cover.group, balance * (new / old - 1), **terms)

    def establish(self, day: int) -> None:
        self._retranslate(day)
        new = self._new.get(day, [])
        for step, group, income in self._as_stated([n for n in new if n[0] == "transition"], day):
            self._recover(step, group, income)
        for step, group, income in new:
            if step != "transition":
                self._recover(step, group, income)
        for group, share in self._reversals.get(day, ()):  # 66(bb)
            self._recover("loss_on_new_contracts", group, -self._by_group[group] * share)

    def _as_stated(
        self, found: list[tuple[str, Group, float]], day: int
    ) -> list[tuple[str, Group, float]]:
        """An opening balance stands over the share of the underlying loss (C16A, C20A)."""
        treaties = [t for t in self._context.new_contracts if t.recognised == day]
        given = [t.event.body.get("transition", {}).get("loss_recovery") for t in treaties]
        total = sum(income for _, _, income in found)
        if not total or all(amount is None for amount in given):
            return found
        stated = sum(float(amount or 0) for amount in given)
        return [(step, group, income * stated / total) for step, group, income in found]

    def _recover(self, step: str, group: Group, income: float, in_csm: float = 1) -> None:
        """Under the general model the income comes out of the CSM, and the asset is unchanged."""
        self._move(step, group, income)
        if self._context.group.model != "paa" and step != "transition":
            amount, sheet = income * in_csm, self._context.sheet
            sheet.add("recovery_of_loss", "csm", amount, self._causes, underlying_losses=amount)
            self._margin.csm += amount

    def _move(self, step: str, group: Group, amount: float, **terms: float) -> None:
        causes = (*self._causes, group.estimates_through(self._context.period.closes))
        sheet = self._context.sheet
        terms = terms or {"share_of_underlying_loss": amount}
        if self._context.group.model == "paa":
            sheet.add(step, "loss_component", amount, causes, "", **terms)
        else:
            sheet.add_loss(step, amount, causes, "", **terms)
        self._by_group[group] += amount
        self._margin.loss += amount

    def run_off(self, recoveries: Allocatable | None, units_share: float) -> None:
        """`bottom_up` follows the treaty's own recoveries; `scaled`, the underlying loss."""
        self._retranslate(self._context.closing_day)
        context, margin, before = self._context, self._margin, self._margin.loss
        if context.policy.loss_recovery == "scaled":
            for cover in self._covers:
                loss = self._outcome(cover)
                if loss.carried > DUST:
                    scale = self._by_group[cover.group] / loss.carried
                    self._move(
                        "interest_accreted",
                        cover.group,
                        scale * loss.finance,
                        share_of_underlying_finance=scale * loss.finance,
                        given_ratio=scale,
                        given_amount_allocated=loss.finance,
                    )
                    self._move(
                        "loss_released",
                        cover.group,
                        scale * loss.released,
                        share_of_underlying_release=scale * loss.released,
                        given_ratio=scale,
                        given_amount_allocated=loss.released,
                    )
        elif recoveries is None:
            for group, amount in list(self._by_group.items()):
                self._move("loss_released", group, -amount * units_share)
        else:
            loss_component.allocate(context, margin, recoveries, "outflow_ratio", units_share)
            for group in self._by_group:
                self._by_group[group] *= margin.loss / before

    def follow_early_changes(self, own: Mapping[Followed, OwnChange]) -> None:
        """Those that came before the underlying allocation come before the run-off too."""
        self._retranslate(self._context.closing_day)
        self._follow_all({cover: self._outcome(cover).early for cover in self._covers}, own)
        self._early_are_followed = True

    def follow_changes(self, own: Mapping[Followed, OwnChange], experience: float = 0) -> None:
        """66(c): what did not adjust the underlying CSM does not adjust the treaty's.

        `own` are the changes in the treaty's estimates, by the covered group that they follow.
        `experience` is what its own variances did to its CSM (B96(a), B96(c)). Nothing is recovered
        beyond them.
        """
        self._retranslate(self._context.closing_day)
        left = not self._early_are_followed

        def is_dated(cover: Covered) -> bool:
            """Whether the treaty's CSM too took the change in mid-period."""
            return any(c.in_mid_period for k, c in own.items() if k.group in ("", cover.group.name))

        changes = {cover: self._outcome(cover).later(with_early=left) for cover in self._covers}
        self._follow_all(changes, _with_experience(own, experience, changes))
        for cover in self._covers:
            if is_dated(cover) and (forgone := self._outcome(cover).forgone):
                # What bypasses the CSM earns no interest in it.
                share = self._share(cover, of_covered=False)
                closes = self._context.period.closes
                self._margin.add_interest(forgone * share * self._rate(cover, closes))
            self._cap(cover)
        if self._covers:
            self._margin.loss = sum(self._by_group.values())

    def _follow_all(
        self, changes: Mapping[Covered, LossChange], own: Mapping[Followed, OwnChange]
    ) -> None:
        # Under the PAA only the changes that name their cause are measured.
        unnamed = None if self._context.group.model == "paa" else own
        stated = {}
        for cover, change in changes.items():
            name = cover.group.name
            if named := own.get(Followed(name, is_stated=True)):
                self._follow_named(cover, change, named)
            if cover.is_derived or (named and Followed(name) in own):
                self._follow({cover: change}, _together(unnamed, [name]))
            elif not named:
                stated[cover] = change
        if stated:
            self._follow(stated, _together(unnamed, ["", *(c.group.name for c in stated)]))

    def _follow_named(self, cover: Covered, loss: LossChange, own: OwnChange) -> None:
        """The run bypasses the CSM in the proportion in which its cause did (66(c)(i))."""
        limit, in_csm = self._limit(own)
        if limit * loss.changed > 0:
            absorbed = loss.absorbed if loss.absorbed * loss.changed > 0 else 0
            self._bypass(cover, loss, limit * loss.changed / (loss.changed + absorbed), in_csm)

    def _follow(self, changes: Mapping[Covered, LossChange], own: OwnChange | None) -> None:
        covers = list(changes)
        wanted = {cover: self._share_of_change(cover, changes[cover], own) for cover in covers}
        total, scale, in_csm = sum(wanted.values()), 1.0, 1.0
        if own and total:
            limit, in_csm = self._limit(own)
            scale = min(max(limit / total, 0), 1)
            if not covers[0].is_derived and total * (1 - scale) >= 0.005:
                self._note_limit(total * (1 - scale), unchanged=not limit, several=len(covers) > 1)
        for cover, amount in wanted.items():
            self._bypass(cover, changes[cover], amount * scale, in_csm)

    def _limit(self, own: OwnChange) -> tuple[float, float]:
        """The change as the underlying loss is measured, and what the CSM took for each 1 of it."""
        limit = own.in_csm if self._context.policy.loss_rates == "locked_in" else own.current
        return limit, own.in_csm / limit if limit else 1

    def _bypass(self, cover: Covered, loss: LossChange, amount: float, in_csm: float) -> None:
        """A reversal goes to profit or loss even where no recovery was set up for the loss."""
        sheet, recovered = self._context.sheet, amount
        if amount < 0:
            recovered = max(amount, self._recovery_reversed(cover, loss))
        self._recover("loss_or_reversal", cover.group, recovered, in_csm)
        if self._context.group.model == "paa":
            return
        if abs(rest := amount - recovered) > 1e-12 * abs(amount):
            terms = {"share_of_underlying_reversal": amount, "less_recovery_reversed": recovered}
            sheet.add("underlying_reversal", "lrc_pv", rest, self._causes, "", **terms)
            self._transfer_from_csm(rest * in_csm, rest)
        # What bypasses the CSM is all service, with no gap to the locked-in rates.
        gap, detail = recovered * (1 - in_csm), BYPASSING
        sheet.add("change_in_estimates", "lrc_pv", gap, self._causes, detail, gap_to_locked_in=gap)
        sheet.add("locked_in_gap", "lrc_pv", -gap, self._causes, detail, less_gap_to_locked_in=gap)

    def _transfer_from_csm(self, in_csm: float, current: float) -> None:
        """Takes back out of the CSM, and out of the estimates, what has gone to profit or loss."""
        sheet, detail, gap = self._context.sheet, "underlying reversal", in_csm - current
        sheet.add("change_in_estimates", "csm", in_csm, self._causes, detail, bypassing=in_csm)
        sheet.add(
            "change_in_estimates", "lrc_pv", -in_csm, self._causes, detail, less_bypassing=in_csm
        )
        sheet.add("locked_in_gap", "lrc_pv", gap, self._causes, detail, gap_to_locked_in=gap)
        self._margin.csm += in_csm

    def _recovery_reversed(self, cover: Covered, loss: LossChange) -> float:
        reversed_share = min(-loss.changed / (loss.closing - loss.changed), 1)
        return -self._by_group[cover.group] * reversed_share

    def _note_limit(self, short: float, *, unchanged: bool, several: bool) -> None:
        context = self._context
        group, end = context.group, date_of(context.period.closes)
        if unchanged and not any(treaty.is_derived for treaty in group.contracts):
            context.notes.append(
                f"Group {group.name!r} recovers none of an underlying loss in the period to {end}, "
                "because its own estimates did not change (66(c)). Update both in the same period. "
                "If its changes for several groups cancel, give each its own run with `follows`."
            )
        elif several:
            context.notes.append(
                f"Group {group.name!r} recovers {short:,.2f} less than its share of underlying "
                f"losses in the period to {end}, because its own estimates rose by no more "
                "(66(c)). If another covered group's fell, give each group its own run with "
                "`follows`."
            )

    def _share_of_change(self, cover: Covered, loss: LossChange, own: OwnChange | None) -> float:
        if not loss.changed:
            return 0
        rate = self._rate(cover, self._context.closing_day)
        share = self._share(cover, of_covered=False)
        if own and cover.is_derived:
            # What was ceded of the change shows whether it fell on the covered contracts (B119E).
            absorbed = loss.absorbed if loss.absorbed * loss.changed > 0 else 0
            ceded = own.current / rate / (loss.changed + absorbed)
            share = max(share, min(ceded, self._share(cover, of_covered=True)))
        if loss.changed < 0:
            return min(loss.changed * share * rate, self._recovery_reversed(cover, loss))
        return loss.changed * share * rate

    def _share(self, cover: Covered, *, of_covered: bool) -> float:
        """The share recovered of the claims to come: all the group's, or its covered contracts'."""
        claims, closes = cover.claims, self._context.period.closes
        if self._context.cover_has_ended:
            return 0
        rows = claims.since <= closes
        if of_covered:
            by_contract = claims.by_contract(len(cover.group.contracts), cover.recovered)
            rows &= by_contract[claims.contract] != 0
        to_come = rows & (claims.due > closes)
        rows = to_come if claims.amount[to_come].sum() > 0 else rows
        total = float(claims.amount[rows].sum())
        return float(cover.recovered[rows].sum()) / total if total > 0 else 0

    def _cap(self, cover: Covered) -> None:
        """B119F: no more than the part of the underlying loss component that can be recovered."""
        balance = self._by_group[cover.group]
        if not balance:
            return
        share = self._share(cover, of_covered=True)
        changes = self._context.group.changes.through(self._context.period.closes)
        if share and any(c.is_stated and c.follows == cover.group.name for c in changes):
            # The treaty's own runs have said what it recovers, which may be all of a loss.
            share = max(share, 1)
        cap = self._outcome(cover).closing * share
        cap *= self._rate(cover, self._context.closing_day)
        if not cap or balance - cap > 1e-12 * balance:
            self._move(
                "loss_recovery_capped", cover.group, cap - balance, cap=cap, less_balance=balance
            )

    def closing(self) -> dict[Group, float]:
        return {group: amount for group, amount in self._by_group.items() if amount}
