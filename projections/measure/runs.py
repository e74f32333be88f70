"""A period's changes in estimates, gathered into the runs that each make one movement."""

from dataclasses import dataclass

from projections.flows import Flows, Kind, joined
from projections.history.group import Cause, Change
from projections.measure.context import Context
from projections.movements import Causes

# These alter the cover itself, so even what falls in this period is no longer expected.
_ALTERATIONS = ("attachment", "endorsement", "cancellation", "transfer")
_FINANCIAL = ("financial", "hedged")


@dataclass(frozen=True)
class Run:
    """`rows` are measured on `day`: the period's last, or its first under `period_start`."""

    cause: Cause
    detail: str
    day: int
    early: bool
    rows: Flows
    causes: Causes

    @property
    def is_financial(self) -> bool:
        return self.cause in _FINANCIAL


def runs_of(context: Context) -> list[Run]:
    early = context.policy.changes_at == "period_start"
    # Under the VFA, what markets do to this period's guarantees adjusts the CSM too (B113(b)).
    varies = context.group.model == "vfa"
    opens, closes = context.period
    gathered: dict[tuple[Cause, str, int], list[Change]] = {}
    for change in sorted(context.group.changes.within(context.period), key=_order):
        since = max(int(part.flows.since.max(initial=opens)) for part in change.parts)
        key = change.cause, change.detail, min(since, closes) if early else closes
        gathered.setdefault(key, []).append(change)
    return [
        Run(
            cause,
            detail,
            day,
            early,
            joined(
                _counted(change, context, whole=early or (varies and cause in _FINANCIAL))
                for change in changes
            ),
            (sorted({seq for change in changes for seq in change.seqs}),),
        )
        for (cause, detail, day), changes in gathered.items()
    ]


def _order(change: Change) -> tuple[int, int, str, str]:
    return change.day, change.run, change.cause, change.detail


def _counted(change: Change, context: Context, *, whole: bool) -> Flows:
    """Revenue rests on what was expected at the period's start (B124), so only later rows count.

    Investment components are not revenue, and coverage units follow the latest view.
    """
    rows = change.flows
    first_days = context.first_days(rows.since)
    if len(rows) and first_days.min() == first_days.max():
        # New estimates fall on the same days as the old, so this halves the rows.
        rows = rows.compacted().tagged(since=int(first_days[0]))
    if not (whole or change.cause in _ALTERATIONS):
        kept = (rows.kind == Kind.INVESTMENT_COMPONENT) | (rows.kind == Kind.COVERAGE_UNITS)
        rows = joined([rows[kept], rows[~kept].after(context.period.closes, context.years)])
    acquisition = rows.only(Kind.ACQUISITION).total()
    return joined([rows, to_recover(acquisition, change.day, change.cover_ends)])


def to_recover(amount: float, day: int, cover_ends: int) -> Flows:
    """More acquisition costs are recovered evenly over the cover that is left (B125)."""
    amounts = [amount] if amount else []
    return Flows.of(Kind.ACQUISITION_RECOVERY, amounts, max(cover_ends, day), start=day)
