"""The days outside which a cohort writes no premium, earns none and has no loss."""

import numpy as np

from projections.basis.clock import NEVER, Ints, Mask, day_of
from projections.basis.columns import integers
from projections.facts.tables import NO_NAME, Estimates, Facts, Type

# Receipts count from their month's end, and the 24ths method earns a little after the cover ends.
LATE_DAYS = 62


def spans(facts: Facts, cohorts: Ints, count: int) -> tuple[Ints, Ints]:
    """By number, the eve of the first such day, and the last. `cohorts` has each event's number.

    The bounds may be wide. They have one more place, for the events that all cohorts read.
    """
    covers, cash, claims, altered = facts.covers, facts.cash, facts.claims, facts.alterations
    bodies = [record.body for record in facts.others]
    # An opening balance states its past, and a foreign premium moves for as long as it is unpaid.
    is_opening = covers.giving("transition")
    is_foreign = [any("currency" in each for each in b.get("estimates", ())) for b in bodies]
    is_loss = claims.type == Type.CLAIM_INCURRED
    losses = np.where(claims.occurred, claims.occurred, claims.day) * is_loss
    # A change of policy can settle a premium anew in any period in which the group is active.
    is_prospective = any("applies" in b for b in bodies if b["type"] == "policy_adopted")
    cover = np.max([covers.day, covers.recognised, covers.coverage_end], axis=0)
    lasts = (
        np.where(is_opening | _is_foreign(covers.estimates), NEVER, cover),
        np.maximum(cash.day, cash.due),
        claims.day if is_prospective else losses,
        np.where(_is_foreign(altered.estimates), NEVER, altered.day).clip(altered.coverage_end),
        np.where(is_foreign, NEVER, integers(day_of(body["date"]) for body in bodies)),
    )
    firsts = np.where(covers.recognised, covers.recognised, NEVER).clip(max=covers.day)
    first, last = np.full(count + 1, NEVER), np.zeros(count + 1, dtype=np.int64)
    np.minimum.at(first, cohorts[: len(covers)], firsts * ~is_opening)
    for numbers, days in zip(facts.by_table(cohorts), lasts, strict=True):
        np.maximum.at(last, numbers, days)
    return first - 1, last + LATE_DAYS


def _is_foreign(estimates: Estimates) -> Mask:
    to_date = np.append(0, (estimates.series.currency != NO_NAME).cumsum())
    return np.asarray(to_date[estimates.first + estimates.count] > to_date[estimates.first])
