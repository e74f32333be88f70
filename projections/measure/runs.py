"""A period's changes in estimates, gathered into the runs that each make one movement."""

from dataclasses import dataclass, replace

from projections.basis.columns import by_key
from projections.basis.flows import NO_FLOWS, Flows, Kind, joined
from projections.basis.movements import Causes
from projections.contracts.changes import ALTERATIONS, Cause, Change
from projections.contracts.shares import BY_ROW, SharedRows
from projections.measure.context import Context, Followed

_FINANCIAL = ("financial", "hedged")
# With fewer rows than this, summing them day by day costs more than it saves.
_MANY_ROWS = 50_000


@dataclass(frozen=True)
class Run:
    """`rows` are measured on `day`. An `early` run comes before the period's allocation.

    An alteration is measured on its own day. A new estimate is measured on the period's last, or
    on its first under `period_start`.
    """

    cause: Cause
    detail: str
    day: int
    early: bool
    rows: Flows
    causes: Causes
    follows: Followed
    retroactive: bool

    @property
    def is_financial(self) -> bool:
        return self.cause in _FINANCIAL


def runs_of(context: Context) -> list[Run]:
    # Under the VFA, what markets do to this period's guarantees adjusts the CSM too (B113(b)).
    varies = context.group.model == "vfa"
    gathered: dict[tuple[Cause, str, int, bool, Followed, bool], list[Change]] = {}
    for whole in sorted(context.group.changes.within(context.period), key=_order):
        for day, early, change in _timed(whole, context):
            follows = Followed(change.follows, change.is_stated)
            key = change.cause, change.detail, day, early, follows, change.retroactive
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
            follows,
            retroactive,
        )
        for (cause, detail, day, early, follows, retroactive), changes in gathered.items()
    ]


def _timed(change: Change, context: Context) -> list[tuple[int, bool, Change]]:
    opens, closes = context.period
    if change.cause in ALTERATIONS:
        return [(change.day, False, change)]
    if context.policy.changes_at != "period_start":
        return [(closes, False, change)]
    # No contract's estimates change before it has joined.
    rows = change.flows
    by_day = by_key(rows.since.clip(opens, closes))
    return [
        (day, True, replace(change, parts=[SharedRows(rows[at], BY_ROW)])) for day, at in by_day
    ]


def _order(change: Change) -> tuple[int, int, str, str]:
    return change.day, change.run, change.cause, change.detail


def _counted(change: Change, context: Context, *, whole: bool) -> Flows:
    """Revenue rests on what was expected at the period's start (B124), so only later rows count.

    Investment components are not revenue, and coverage units follow the latest view. What an
    exchange rate does to a premium is finance, and no variance.
    """
    rows = change.flows
    first_days = context.first_days(rows.since)
    # New estimates fall on the same days as the old, so this halves the rows at least.
    if isinstance(first_days, int) or len(rows) > _MANY_ROWS:
        rows = rows.compacted_by(first_days)
    if not (whole or change.cause in ALTERATIONS):
        kept = (rows.kind == Kind.INVESTMENT_COMPONENT) | (rows.kind == Kind.COVERAGE_UNITS)
        if change.is_exchange_difference:
            kept |= rows.kind == Kind.PREMIUM
        rest = (rows[~kept] if kept.any() else rows).after(context.period.closes, context.years)
        rows = joined([rows[kept], rest])
    acquisition = rows.only(Kind.ACQUISITION).total()
    return joined([rows, to_recover(context, acquisition, change.day, change.cover_ends)])


def to_recover(context: Context, amount: float, day: int, cover_ends: int) -> Flows:
    """More acquisition costs are recovered evenly over the cover that is left (B125)."""
    if not amount:
        return NO_FLOWS
    group, last = context.group, max(cover_ends, day)
    begins = int(group.starts[: group.contracts.count(day)].min(initial=last))
    return Flows.of(Kind.ACQUISITION_RECOVERY, [amount], last, start=max(begins, day))
