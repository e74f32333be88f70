"""A treaty's part in later losses on the business it covers, and in their reversal (66(c)).

What did not adjust the underlying CSM does not adjust the treaty's. Amounts are as the reinsurer
sees them.
"""

from collections.abc import Mapping
from typing import NamedTuple

from projections.clock import date_of
from projections.history.group import Covered
from projections.measure.context import Context, LossChange
from projections.measure.loss_recovery import LossRecovery
from projections.measure.margin import Margin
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


class LaterLosses:
    def __init__(self, context: Context, recovery: LossRecovery, margin: Margin) -> None:
        self._context = context
        self._recovery = recovery
        self._margin = margin
        self._early_are_followed = False

    def follow_early_changes(self, own: Mapping[Followed, OwnChange]) -> None:
        """Those that came before the underlying allocation come before the run-off too."""
        self._recovery.retranslate(self._context.closing_day)
        self._follow_all(
            {cover: self._recovery.outcome(cover).early for cover in self._recovery.covers}, own
        )
        self._early_are_followed = True

    def follow_changes(self, own: Mapping[Followed, OwnChange], experience: float = 0) -> None:
        """`own` are the changes in the treaty's estimates, by the covered group that they follow.

        `experience` is what its own variances did to its CSM (B96(a), B96(c)). Nothing is recovered
        beyond them.
        """
        self._recovery.retranslate(self._context.closing_day)
        left = not self._early_are_followed

        def is_dated(cover: Covered) -> bool:
            """Whether the treaty's CSM too took the change in mid-period."""
            return any(c.in_mid_period for k, c in own.items() if k.group in ("", cover.group.name))

        changes = {
            cover: self._recovery.outcome(cover).later(with_early=left)
            for cover in self._recovery.covers
        }
        self._follow_all(changes, _with_experience(own, experience, changes))
        for cover in self._recovery.covers:
            if is_dated(cover) and (forgone := self._recovery.outcome(cover).forgone):
                # What bypasses the CSM earns no interest in it.
                share = self._recovery.share(cover, of_covered=False)
                closes = self._context.period.closes
                self._margin.add_interest(forgone * share * self._recovery.rate(cover, closes))
            self._recovery.cap(cover)
        if self._recovery.covers:
            self._margin.loss = sum(self._recovery.by_group.values())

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
        self._recovery.recover("loss_or_reversal", cover.group, recovered, in_csm)
        if self._context.group.model == "paa":
            return
        if abs(rest := amount - recovered) > 1e-12 * abs(amount):
            terms = {"share_of_underlying_reversal": amount, "less_recovery_reversed": recovered}
            sheet.add("underlying_reversal", "lrc_pv", rest, self._recovery.causes, "", **terms)
            self._transfer_from_csm(rest * in_csm, rest)
        # What bypasses the CSM is all service, with no gap to the locked-in rates.
        gap, detail = recovered * (1 - in_csm), BYPASSING
        sheet.add(
            "change_in_estimates",
            "lrc_pv",
            gap,
            self._recovery.causes,
            detail,
            gap_to_locked_in=gap,
        )
        sheet.add(
            "locked_in_gap",
            "lrc_pv",
            -gap,
            self._recovery.causes,
            detail,
            less_gap_to_locked_in=gap,
        )

    def _transfer_from_csm(self, in_csm: float, current: float) -> None:
        """Takes back out of the CSM, and out of the estimates, what has gone to profit or loss."""
        sheet, detail, gap = self._context.sheet, "underlying reversal", in_csm - current
        sheet.add(
            "change_in_estimates", "csm", in_csm, self._recovery.causes, detail, bypassing=in_csm
        )
        sheet.add(
            "change_in_estimates",
            "lrc_pv",
            -in_csm,
            self._recovery.causes,
            detail,
            less_bypassing=in_csm,
        )
        sheet.add(
            "locked_in_gap", "lrc_pv", gap, self._recovery.causes, detail, gap_to_locked_in=gap
        )
        self._margin.csm += in_csm

    def _recovery_reversed(self, cover: Covered, loss: LossChange) -> float:
        reversed_share = min(-loss.changed / (loss.closing - loss.changed), 1)
        return -self._recovery.by_group[cover.group] * reversed_share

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
        rate = self._recovery.rate(cover, self._context.closing_day)
        share = self._recovery.share(cover, of_covered=False)
        if own and cover.is_derived:
            # What was ceded of the change shows whether it fell on the covered contracts (B119E).
            absorbed = loss.absorbed if loss.absorbed * loss.changed > 0 else 0
            ceded = own.current / rate / (loss.changed + absorbed)
            share = max(share, min(ceded, self._recovery.share(cover, of_covered=True)))
        if loss.changed < 0:
            return min(loss.changed * share * rate, self._recovery_reversed(cover, loss))
        return loss.changed * share * rate
