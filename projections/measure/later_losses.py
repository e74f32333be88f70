"""A treaty's part in later losses on the business it covers, and in their reversal (66(c)).

What did not adjust the underlying CSM does not adjust the treaty's. The treaty's CSM first takes
each of its own changes in full, and that part is then taken out again. Amounts are as the reinsurer
sees them.
"""

from collections.abc import Iterator, Mapping, Sequence

from projections.basis.clock import ALL_DAYS, Period, date_of
from projections.basis.steps import BYPASSING
from projections.contracts.group import Covered
from projections.measure.context import Adjustment, Context, Followed, LossChange
from projections.measure.csm import DUST, Margin
from projections.measure.loss_recovery import LossRecovery

Changes = Mapping[Covered, LossChange]


class LaterLosses:
    def __init__(self, context: Context, recovery: LossRecovery, margin: Margin) -> None:
        self._context = context
        self._recovery = recovery
        self._margin = margin
        self._is_paa = context.group.model == "paa"
        # The days whose underlying changes are being followed, or were last.
        self._days = Period(0, 0)

    def follow_early_changes(self, own: Sequence[Adjustment], through: int) -> None:
        """Those that came before the underlying allocation come before the run-off too."""
        recovery, self._days = self._recovery, Period(self._days.closes, through)
        recovery.retranslate(self._context.closing_day)
        changes = {c: recovery.outcome(c).early_within(self._days) for c in recovery.covers}
        self._follow_all(changes, own)

    def follow_changes(self, own: Sequence[Adjustment]) -> None:
        """`own` are the changes in the treaty's estimates. Nothing is recovered beyond them."""
        recovery, left, self._days = self._recovery, not self._days.closes, ALL_DAYS
        recovery.retranslate(self._context.closing_day)
        changes = {c: recovery.outcome(c).later(with_early=left) for c in recovery.covers}
        self._follow_all(changes, own)
        for cover in recovery.covers:
            recovery.cap(cover)
        if recovery.covers:
            self._margin.loss = sum(recovery.by_group.values())

    def _follow_all(self, changes: Changes, own: Sequence[Adjustment]) -> None:
        own, stated = self._with_variances_assigned(own), {}

        def following(*causes: Followed) -> list[Adjustment]:
            return [each for each in own if each.follows in causes]

        unnamed, recovered = following(Followed()), {}
        has_one_cause = sum(not cover.is_derived for cover in changes) == 1
        for cover, change in changes.items():
            derived = following(Followed(cover.group.name))
            if named := following(Followed(cover.group.name, is_stated=True)):
                if has_one_cause and not cover.is_derived:
                    named, unnamed = [*named, *unnamed], []
                recovered[cover] = self._follow_named(cover, change, named)
            if cover.is_derived or (named and derived):
                self._follow({cover: change}, derived, {})
            elif unnamed or not named:
                stated[cover] = change
        if stated:
            own = [*unnamed, *following(*(Followed(cover.group.name) for cover in stated))]
            self._follow(stated, own, recovered)

    def _with_variances_assigned(self, own: Sequence[Adjustment]) -> list[Adjustment]:
        """The treaty's own are put down to the covered groups whose variances made losses."""
        variances = [each for each in own if each.follows is None]
        total, moved = sum(each.measured for each in variances), {}
        for cover in self._recovery.covers:
            adjustments = self._recovery.outcome(cover).adjustments
            losses = [each.loss for each in adjustments if each.follows is None]
            # A loss that another variance reversed still earned no interest while it stood.
            if sum(losses) * total > 0 or (any(losses) and abs(sum(losses)) < DUST):
                moved[cover] = max(abs(sum(losses)), DUST)
        found = [each for each in own if each.follows is not None]
        for cover, loss in moved.items():
            follows = Followed(cover.group.name if cover.is_derived else "")
            part = loss / sum(moved.values())
            found += [
                v._replace(measured=v.measured * part, booked=v.booked * part, follows=follows)
                for v in variances
            ]
        return found

    def _follow_named(self, cover: Covered, loss: LossChange, own: list[Adjustment]) -> float:
        """The runs bypass the CSM in the proportion in which their cause did (66(c)(i))."""
        limit = sum(each.measured for each in own)
        amount = 0.0
        if limit * loss.changed > 0:
            # No more can be recovered than was lost.
            rate = self._recovery.rate(cover, self._context.closing_day)
            amount = loss.changed * min(limit / loss.whole, rate)
        elif loss.closing and not loss.changed and abs(limit) >= 0.005:
            self._context.notes.append(
                f"Group {self._context.group.name!r} has a run that follows {cover.group.name!r} "
                f"in the period to {date_of(self._context.period.closes)}, in which that group's "
                "loss did not change, so the run recovers none of it (66(c)). Date both updates in "
                "the same period."
            )
        self._bypass({cover: amount}, {cover: loss}, own)
        return amount

    def _follow(
        self, changes: Changes, own: list[Adjustment], recovered: Mapping[Covered, float]
    ) -> None:
        """By the share that is covered, less what named runs have `recovered` already.

        Under the PAA the treaty's own changes do not limit that.
        """
        covers, limit = list(changes), sum(each.measured for each in own)
        wanted = {cover: self._share_of_change(cover, changes[cover], limit) for cover in covers}
        for cover in wanted.keys() & recovered.keys():
            rest = wanted[cover] - recovered[cover]
            wanted[cover] = rest if rest * wanted[cover] > 0 else 0
        total, scale = sum(wanted.values()), 1.0
        if total and not self._is_paa:
            # A later run that went to the underlying CSM does not undo one that did not.
            matched = sum(share * run.measured for run, share in self._matches(covers, own))
            limit = matched if matched * total > limit * total else limit
            scale = min(max(limit / total, 0), 1)
            if not covers[0].is_derived and total * (1 - scale) >= 0.005:
                self._note_limit(total * (1 - scale), unchanged=not limit, several=len(covers) > 1)
        self._bypass({cover: amount * scale for cover, amount in wanted.items()}, changes, own)

    def _share_of_change(self, cover: Covered, loss: LossChange, own: float) -> float:
        if not loss.changed or (self._is_paa and self._context.cover_has_ended):
            return self._recovery_reversed(cover, loss) if loss.changed < 0 else 0
        rate = self._recovery.rate(cover, self._context.closing_day)
        share, most = (self._recovery.share(cover, of_covered=each) for each in (False, True))
        if cover.is_derived and not self._is_paa:
            # What was ceded of the change shows whether it fell on the covered contracts (B119E).
            share = max(share, min(own / rate / loss.whole, most))
        if loss.changed > 0:
            return loss.changed * share * rate
        reversed_ = self._recovery_reversed(cover, loss)
        if self._is_paa:
            return reversed_
        return min(loss.changed * share * rate, max(reversed_, loss.changed * most * rate))

    def _recovery_reversed(self, cover: Covered, loss: LossChange) -> float:
        reversed_share = min(-loss.changed / (loss.closing - loss.changed), 1)
        return -self._recovery.by_group[cover.group] * reversed_share

    def _bypass(
        self, amounts: Mapping[Covered, float], changes: Changes, own: list[Adjustment]
    ) -> None:
        """A reversal goes to profit or loss even where no recovery was set up for the loss."""
        sheet, causes = self._context.sheet, self._recovery.causes
        limit = sum(each.measured for each in own)
        in_csm = sum(each.booked for each in own) / limit if abs(limit) > 1e-9 else 1
        for cover, amount in amounts.items():
            recovered = amount
            if amount < 0:
                recovered = max(amount, self._recovery_reversed(cover, changes[cover]))
            self._recovery.recover("loss_or_reversal", cover.group, recovered, in_csm)
            if self._is_paa:
                continue
            if abs(rest := amount - recovered) > 1e-12 * abs(amount):
                terms = {"share_of_reversal": amount, "less_recovery_reversed": recovered}
                sheet.add("underlying_reversal", "lrc_pv", rest, causes, "", **terms)
                self._take_from_csm(rest * in_csm, rest)
            # A loss that was set against the covered CSM met it as that was booked.
            if amount and (netted := self._set_against_csm(cover)):
                self._take_from_csm(amount * netted / changes[cover].changed * (1 - in_csm), 0)
            # What bypasses the CSM is all service, with no gap to the locked-in rates.
            gap = recovered * (1 - in_csm)
            sheet.add("change_in_estimates", "lrc_pv", gap, causes, BYPASSING, gap_to_locked_in=gap)
            sheet.add("locked_in_gap", "lrc_pv", -gap, causes, BYPASSING, less_gap_to_locked_in=gap)
        if not self._is_paa:
            self._match_runs(list(amounts), own, in_csm)

    def _set_against_csm(self, cover: Covered) -> float:
        """The part of the covered group's loss that was reversed with no change in cash flows."""
        adjustments = self._recovery.outcome(cover).adjustments
        return sum(a.loss for a in adjustments if not a.booked) * (self._days == ALL_DAYS)

    def _match_runs(self, covers: list[Covered], own: list[Adjustment], in_csm: float) -> None:
        """Each run has its own gap to the locked-in rates, and earns interest from its own day.

        `in_csm` is their average, which serves for a run that matches none of the covered groups'.
        """
        gap = interest = size = 0.0
        for run, share in self._matches(covers, own):
            gap += share * (run.booked - run.measured * in_csm)
            interest += share * run.booked * (self._margin.growth_since(run.day) - 1)
            size += abs(run.booked)
        if abs(gap) > 1e-12 * size:
            self._take_from_csm(gap, 0)
        if interest:
            self._margin.add_interest(interest)

    def _matches(
        self, covers: list[Covered], own: list[Adjustment]
    ) -> Iterator[tuple[Adjustment, float]]:
        """Runs with the day and detail of a covered group's, and the share of that in its loss."""
        underlying = [each for c in covers for each in self._recovery.outcome(c).adjustments]
        underlying = [u for u in underlying if self._days.opens < u.day <= self._days.closes]
        for run in own if underlying else ():
            causes = [u for u in underlying if (u.day, u.detail) == (run.day, run.detail)]
            if whole := sum(cause.measured for cause in causes):
                yield run, min(max(sum(cause.loss for cause in causes) / whole, 0), 1)

    def _take_from_csm(self, in_csm: float, current: float) -> None:
        """`current` has gone to profit or loss, and the CSM had taken `in_csm` for it."""
        sheet, causes, detail = self._context.sheet, self._recovery.causes, "underlying losses"
        gap = in_csm - current
        sheet.add("change_in_estimates", "csm", in_csm, causes, detail, bypassing=in_csm)
        sheet.add("change_in_estimates", "lrc_pv", -in_csm, causes, detail, less_bypassing=in_csm)
        sheet.add("locked_in_gap", "lrc_pv", gap, causes, detail, gap_to_locked_in=gap)
        self._margin.csm += in_csm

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
