"""Changes in a group's estimates, each as the new estimates less the old."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from operator import attrgetter
from typing import Literal, Self, get_args

import numpy as np

from projections.basis.clock import ALL_DAYS, Floats, Ints, Mask, Period
from projections.basis.columns import ByDay, Objects, integers, objects, repeated
from projections.basis.flows import NO_FLOWS, Flows, Kind, joined
from projections.basis.owned_rows import OwnedRows
from projections.basis.timeline import Timeline
from projections.contracts.shares import SharedRows, SummedParts

Cause = Literal[
    "non_financial",
    "financial",
    "hedged",  # a financial change whose risk is mitigated (B115)
    "attachment",  # business that a treaty covers, as it is written
    "endorsement",
    "cancellation",
    "transfer",
]
CAUSES: tuple[Cause, ...] = get_args(Cause)
EXCHANGE_RATES, RATIOS = "exchange rates", "ratios"
# These alter the cover itself, so even what falls in their own period is no longer expected.
ALTERATIONS: tuple[Cause, ...] = ("attachment", "endorsement", "cancellation", "transfer")


@dataclass(slots=True)
class Change:
    """New estimates less old. `implied` marks one that follows from ratios.

    For a treaty, `follows` is the covered group whose change caused it, `is_stated` says that the
    user named that group, and `retroactive` says that it is about claims already incurred.
    `from_cash` follows premiums received or written off, which count after the period's other
    changes. `on_overdue` marks an exchange difference on a premium that had fallen due. `prepaid`
    is what had been paid ahead to a reinsurer for the instalments that the change takes away.
    `before_cover` says that it follows the cancellation of a cover that had not begun.
    """

    day: int
    seqs: tuple[int, ...]
    cause: Cause
    detail: str
    parts: list[SharedRows] | SummedParts
    cover_ends: int
    run: int = 0
    implied: bool = False
    follows: str = ""
    is_stated: bool = False
    retroactive: bool = False
    from_cash: bool = False
    on_overdue: bool = False
    prepaid: float = 0.0
    before_cover: bool = False

    @property
    def is_exchange_difference(self) -> bool:
        return self.cause == "financial" and self.detail == EXCHANGE_RATES

    @property
    def flows(self) -> Flows:
        return joined(self.wholes())

    def wholes(self, *kinds: Kind) -> list[Flows]:
        """Each part of all its contracts together, in those kinds or in all."""
        parts = self.parts
        if isinstance(parts, SummedParts):
            return [parts.whole.only(*kinds) if kinds else parts.whole]
        # The other kinds are left out first, so that their shares are not worked out.
        own = (SharedRows(rows.only(*kinds) if kinds else rows, shares) for rows, shares in parts)
        return [part.whole for part in own if len(part.flows)]

    def has_amounts_after(self, day: int) -> bool:
        """This does not work out any contract's share, as the `wholes` may."""
        parts = self.parts
        tables = [parts.whole] if isinstance(parts, SummedParts) else [rows for rows, _ in parts]
        return any(rows.amount[rows.due > day].any() for rows in tables)

    def by_contract(self, *kinds: Kind) -> Flows:
        return joined(
            SharedRows(rows.only(*kinds), shares).by_contract() for rows, shares in self.parts
        )


@dataclass(frozen=True, eq=False)
class ContractChanges(ByDay):
    """Changes that are each on one contract, with the fields of a `Change`.

    `cause` is a place in `CAUSES`. One that `is_part` is a contract's part of an update.
    """

    contract: Ints
    seqs: Objects
    cause: Ints
    detail: Objects
    rows: OwnedRows
    cover_ends: Ints
    implied: Mask
    from_cash: Mask
    on_overdue: Mask
    is_part: Mask

    @staticmethod
    def of(
        day: Ints, contract: Ints, seqs: Objects, cause: Cause, rows: Flows, cover_ends: Ints
    ) -> "ContractChanges":
        """A row's `contract` is its change's place."""
        count = len(day)
        about = np.full(count, CAUSES.index(cause)), repeated("", count), OwnedRows.of(rows, count)
        no = np.zeros(count, dtype=np.bool_)
        return ContractChanges(day, contract, seqs, *about, cover_ends, no, no, no, no)

    def caused_by(self, *causes: Cause) -> Mask:
        return np.array([cause in causes for cause in CAUSES])[self.cause]

    @property
    def is_exchange_difference(self) -> Mask:
        found = self.caused_by("financial")
        found[found] = self.detail[found] == EXCHANGE_RATES
        return found

    def with_rows(self, rows: Flows) -> Self:
        return replace(self, rows=OwnedRows.of(rows, len(self)))

    def by_contract(self, *kinds: Kind) -> Flows:
        """All their rows of those kinds, or of every kind, each under its contract."""
        if not len(self):
            return NO_FLOWS
        rows = self.rows.gathered()
        rows = rows.only(*kinds) if kinds else rows
        return rows.tagged(contract=self.contract[rows.contract])

    def totals(self, kind: Kind) -> Floats:
        """For each change."""
        return self.rows.gathered().only(kind).by_contract(len(self))

    def __iter__(self) -> Iterator[Change]:
        for place, index in enumerate(self.contract.tolist()):
            parts = [SharedRows(self.rows.of_one(place).tagged(contract=index), {index: 1.0})]
            yield Change(
                int(self.day[place]),
                self.seqs[place],
                CAUSES[self.cause[place]],
                self.detail[place],
                parts,
                int(self.cover_ends[place]),
                implied=bool(self.implied[place]),
                from_cash=bool(self.from_cash[place]),
                on_overdue=bool(self.on_overdue[place]),
            )


_NONE = integers(())
NO_CHANGES = ContractChanges.of(_NONE, _NONE, objects(()), "endorsement", NO_FLOWS, _NONE)


def by_contract(updates: Sequence[Change], *kinds: Kind) -> ContractChanges:
    """Each contract's part of each update, if it has rows of those kinds."""
    parts = []
    for update in updates if kinds else ():
        if len(rows := update.by_contract(*kinds)):
            indexes, places = np.unique(rows.contract, return_inverse=True)
            count = len(indexes)
            flags = update.implied, update.from_cash, update.on_overdue, True
            parts.append(
                ContractChanges(
                    np.full(count, update.day),
                    indexes,
                    repeated(update.seqs, count),
                    np.full(count, CAUSES.index(update.cause)),
                    repeated(update.detail, count),
                    OwnedRows.of(rows.tagged(contract=places), count),
                    np.full(count, update.cover_ends),
                    *(np.full(count, flag) for flag in flags),
                )
            )
    return NO_CHANGES.joined(*parts)


class Changes:
    """A group's, in the order of their days.

    Those `of_contracts` come by the hundred thousand, and so are a table: endorsements, endings and
    what a treaty cedes of them. Within a day they come before the `updates`, which are all others.
    """

    def __init__(self) -> None:
        self.of_contracts = NO_CHANGES
        self.updates: Timeline[Change] = Timeline()

    def copied(self) -> "Changes":
        new = Changes()
        new.of_contracts, new.updates = self.of_contracts, self.updates.copied()
        return new

    def add(self, change: Change) -> None:
        self.updates.add(change.day, change)

    def extend(self, *changes: ContractChanges) -> None:
        self.of_contracts = self.of_contracts.merged(*changes)

    def __iter__(self) -> Iterator[Change]:
        return iter(self.within(ALL_DAYS))

    def within(self, period: Period) -> list[Change]:
        own, updates = self.of_contracts.within(period), self.updates.within(period)
        return sorted(chain(own, updates), key=attrgetter("day")) if len(own) else updates

    def through(self, day: int) -> list[Change]:
        return self.within(Period(0, day))

    def has_any(self, period: Period) -> bool:
        return self.of_contracts.has_any(period) or self.updates.has_any(period)

    def by_contract(self, period: Period, *kinds: Kind) -> ContractChanges:
        """Of an update, only the rows of those kinds."""
        updates = by_contract(self.updates.within(period), *kinds)
        own = self.of_contracts.within(period)
        return own.merged(updates) if updates else own

    def flows(self, period: Period, *kinds: Kind, implied: bool = True) -> Flows:
        """Of the group as a whole. Without `implied`, those that ratios imply are left out."""
        own = self.of_contracts.within(period)
        rows = [(own if implied else own[~own.implied]).by_contract(*kinds)] if len(own) else []
        for update in self.updates.within(period):
            if implied or not update.implied:
                rows += update.wholes(*kinds)
        return joined(rows)

    def events(self) -> tuple[Ints, Ints]:
        """The day of each change beside the seq of each event behind it."""
        own = self.of_contracts
        pairs = [*zip(own.day.tolist(), own.seqs, strict=True)]
        pairs += [(update.day, update.seqs) for update in self.updates]
        # The changes that follow a period's cash all name the same many events.
        days, seqs = zip(*{(d, id(s)): (d, s) for d, s in pairs}.values(), (0, ()), strict=True)
        return np.repeat(days, list(map(len, seqs))), integers(chain.from_iterable(seqs))
