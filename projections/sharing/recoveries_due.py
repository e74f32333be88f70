"""What one reinsurer owes for claims that have been paid, and how its receipts settle that."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from projections.basis.clock import Ints
from projections.basis.flows import AT_FACE, IN_ADVANCE, NO_FLOWS, Flows, Kind, joined
from projections.facts.tables import NO_NAME


class RecoveriesDue:
    """Each row falls due on its `since`, and its `contract` is the key of its claim's name.

    `pay` tells an amount that fell due from one that was received in advance.
    """

    def __init__(self, due: Flows, opening: Flows = NO_FLOWS) -> None:
        """What is `opening` was due when the treaty was brought in, and may be for any claim."""
        self._changes, self._opening = [due], list(range(len(opening)))
        self._moved: list[Flows] = []
        # What comes off the claims as a whole is set against a receipt for any of them.
        self._set_offs = ((due.contract == NO_NAME).nonzero()[0] + len(opening)).tolist()
        due = joined([opening, due])
        # With room for advances, which are not open until they are made.
        self._count = len(due)
        self._items = Flows(due.keys.copy(), due.amount.copy())

    @cached_property
    def _by_claim(self) -> dict[int, list[int]]:
        places = defaultdict(list)
        for place, claim in enumerate(self._items.contract[: self._count].tolist()):
            places[claim].append(place)
        return places

    def knows(self, claim: int) -> bool:
        return claim in self._by_claim

    def rows(self, treaty: int) -> tuple[Flows, Flows]:
        """Every amount as it fell due, and as it was settled, under the treaty's index."""
        due, *settled = self._changes
        return due.tagged(contract=treaty), joined(settled).tagged(contract=treaty)

    def moved(self, treaty: int) -> Flows:
        """What takes each receipt from its last loss to the losses that it paid for."""
        return joined(self._moved).tagged(contract=treaty)

    def _places_of(self, claim: int, day: int) -> Ints:
        """A claim on which nothing has fallen due since the opening settles the opening amount."""
        own = np.array(self._by_claim[claim], int)
        is_due = (self._items.since[own] <= day).any()
        return np.array([*own, *self._set_offs, *(() if is_due else self._opening)], int)

    def _open(self, day: int, claim: int) -> Ints:
        """Earliest first."""
        items = self._items
        places = np.arange(self._count) if claim == NO_NAME else self._places_of(claim, day)
        places = places[(items.amount[places] != 0) & (items.since[places] <= day)]
        own = items[places]
        return np.asarray(places[np.lexsort((own.pay, own.amount, own.due, own.since))])

    def receive(self, day: int, claim: int, amount: float, *, is_final: bool) -> int:
        """With `is_final`, what is due and unpaid is given up. Gives the day of the last loss."""
        places, left, paid = self._open(day, claim), amount, []
        items = self._items[places]
        for due in items.amount.tolist():
            paid.append(min(due, max(left, 0)))
            left -= paid[-1]
        used = items.amount.tolist() if is_final else paid
        self._items.amount[places] -= used
        settled = Flows(items.keys, -np.array(used)).tagged(since=day)
        self._changes.append(settled[settled.amount != 0])
        occurred = int(items.due[-1]) if len(items) else day
        moved = Flows(items.keys, np.array(paid)).tagged(since=day)
        if len(moved := moved[(moved.amount != 0) & (moved.due != occurred)]):
            self._moved += moved, Flows.of(Kind.CLAIM, [-moved.total()], occurred, since=day)
        if left and not is_final:
            # Received ahead of the claim's payment: it is set against what falls due later.
            where = {"pay": IN_ADVANCE if left > 0 else AT_FACE, "since": day, "contract": claim}
            self._advance(Flows.of(Kind.CLAIM, [-left], occurred, start=0, **where), claim)
        return occurred

    def _advance(self, row: Flows, claim: int) -> None:
        self._changes.append(row)
        if self._count == len(self._items):
            self._items = joined([self._items, row[np.zeros(self._count + 1, dtype=np.int64)]])
        self._items.keys[:, self._count], self._items.amount[self._count] = (
            row.keys[:, 0],
            row.total(),
        )
        if claim != NO_NAME:
            self._by_claim[claim].append(self._count)
        self._count += 1
