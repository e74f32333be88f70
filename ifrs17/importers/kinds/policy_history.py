"""A contract's endorsements, cancellations and reinstatements as events.

A bordereau gives each as a change in the written premium. The ledger's cancellation removes the
instalments still to come, so its refund is the return premium less those. It cannot be undone, so
one that has been reinstated is booked as an endorsement which returns the premium.
"""

import datetime as dt
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from ifrs17.importers.kinds.instalments import dues_of, equal_parts, evenly
from ifrs17.importers.kinds.policy_codes import CANCELLATION, ENDORSEMENT, REINSTATEMENT
from ifrs17.importers.kinds.portfolios import event
from ifrs17.storage.reworked_changes import ADJUSTMENT
from ledger.money import plain
from ledger.records import Body

A_DAY, NIL = dt.timedelta(1), Decimal(0)
_RANK = {CANCELLATION: 0, REINSTATEMENT: 1, ENDORSEMENT: 2}


class Change(NamedTuple):
    """What a row states. `effective` is the first day with the new cover, or without any."""

    id: str
    transaction: str
    effective: dt.date
    premium: Decimal
    acquisition: Decimal | None = None
    expected_claims: Decimal | None = None
    coverage_end: dt.date | None = None
    sum_insured: Decimal | None = None

    @property
    def stated(self) -> dict[str, str]:
        """Its event keeps this, so that it can be worked out again beside later changes."""
        return {
            name: plain(value) if isinstance(value, Decimal) else str(value)
            for name, value in zip(self._fields[1:], self[1:], strict=True)
            if value is not None
        }

    @classmethod
    def of(cls, event_id: str, stated: Body) -> "Change":
        costs, claims = (stated.get(name) for name in ("acquisition", "expected_claims"))
        end, insured = stated.get("coverage_end"), stated.get("sum_insured")
        return cls(
            event_id,
            stated["transaction"],
            dt.date.fromisoformat(stated["effective"]),
            Decimal(stated["premium"]),
            costs and Decimal(costs),
            claims and Decimal(claims),
            end and dt.date.fromisoformat(end),
            insured and Decimal(insured),
        )


class Booked(NamedTuple):
    """The first of `events` has the change's id. `due` is what it makes due in cash, by type."""

    change: Change
    events: list[dict[str, Any]]
    due: dict[str, Decimal]


class Misfit(Exception):
    def __init__(self, change: Change, message: str, remedy: str) -> None:
        self.change, self.message, self.remedy = change, message, remedy


class History:
    """`written` are the estimates that count as written. `prepaid` are receipts with a `due`.

    `currency` is that of every amount, if it is not the portfolio's.
    """

    def __init__(
        self,
        contract: Body,
        written: list[Body],
        prepaid: Iterable[Body] = (),
        currency: str | None = None,
    ) -> None:
        self._currency = currency
        self._name, self._prepaid = contract["contract"], list(prepaid)
        self._begins = dt.date.fromisoformat(max(contract["date"], str(contract["coverage_start"])))
        self._end = dt.date.fromisoformat(str(contract["coverage_end"]))
        self._dues = {kind: dues_of(written, kind) for kind in ("premium", "acquisition")}
        self._is_written = bool(self._dues["premium"])

    def booked(self, changes: Iterable[Change]) -> Iterator[Booked]:
        in_order = sorted(changes, key=lambda c: (c.effective, _RANK[c.transaction], c.id))
        ending = _standing_cancellation(in_order)
        last = max(ending.effective - A_DAY, self._begins) if ending else dt.date.max
        for change in in_order:
            if change is not ending:
                yield self.endorsed(change, last)
        left = sum(self._dues["premium"].values(), ending.premium if ending else NIL)
        if left < 0 and self._is_written:
            message = f"would leave {self._name!r} with a written premium of {left}"
            remedy = "Import its earlier transactions first, or correct the amount"
            raise Misfit(min(in_order, key=lambda change: change.premium), message, remedy)
        if ending:
            yield self._cancelled(ending, last)

    def endorsed(self, change: Change, last: dt.date = dt.date.max) -> Booked:
        """It is paid with the instalments that are left, or else at once."""
        day, estimates = min(max(change.effective, self._begins), last), list[dict[str, Any]]()
        amounts = {"premium": change.premium, "acquisition": change.acquisition or NIL}
        for kind, total in ((kind, total) for kind, total in amounts.items() if total):
            days = sorted(d for d, amount in self._dues[kind].items() if d >= day and amount)
            each, rest = equal_parts(total, len(days := days or [day]))
            for due in days:
                self._dues[kind][due] += (amount := rest if due == days[-1] else each)
                estimates.append({"type": kind, "start": str(due), "amounts": [plain(amount)]})
        end = change.coverage_end if change.coverage_end not in (None, self._end) else None
        self._end = end or self._end
        if change.expected_claims and day <= self._end:
            estimates += evenly(change.expected_claims, day, self._end)
        if change.premium < 0 and not any(due > day for due in self._dues["premium"]):
            self._refuse_foreign_refund(change, -change.premium)
        body = self._endorsement(change.id, day, change.transaction, estimates)
        body |= {"coverage_end": str(end)} if end else {}
        body |= {"sum_insured": change.sum_insured} if change.sum_insured else {}
        return Booked(change, [body | {"meta": change.stated}], amounts)

    def _cancelled(self, change: Change, day: dt.date) -> Booked:
        def to_come(kind: str) -> Decimal:
            return sum((amount for due, amount in self._dues[kind].items() if due > day), NIL)

        prepaid = (Decimal(b["amount"]) for b in self._prepaid if b["date"] <= str(day) < b["due"])
        premium = change.premium + to_come("premium") - sum(prepaid, NIL)
        costs = NIL if change.acquisition is None else change.acquisition + to_come("acquisition")
        if refund := plain(-premium) if premium < 0 else None:
            self._refuse_foreign_refund(change, -premium)
        ending = event("contract_cancelled", change.id, day, contract=self._name, refund=refund)
        events = [ending | {"meta": change.stated}]
        further = {"premium": max(premium, NIL), "acquisition": costs}
        if estimates := [
            {"type": kind, "start": str(day), "amounts": [plain(amount)]}
            for kind, amount in further.items()
            if amount
        ]:
            events.append(self._endorsement(change.id + ADJUSTMENT, day, CANCELLATION, estimates))
        return Booked(change, events, {"premium": premium, "acquisition": costs})

    def _refuse_foreign_refund(self, change: Change, amount: Decimal) -> None:
        if self._currency:
            message = (
                f"refunds {self._currency} {amount:,}, and a refund in another currency than the "
                "portfolio's is not supported"
            )
            remedy = (
                f"Write the policy in a portfolio of {self._currency}, or append the change with "
                "its refund in the portfolio's currency"
            )
            raise Misfit(change, message, remedy)

    def _endorsement(
        self, event_id: str, day: dt.date, label: str, estimates: list[dict[str, Any]]
    ) -> dict[str, Any]:
        if self._currency:
            estimates = [series | {"currency": self._currency} for series in estimates]
        body = event("contract_endorsed", event_id, day, contract=self._name, estimates=estimates)
        return body if label == ENDORSEMENT else body | {"label": label}


def _standing_cancellation(in_order: list[Change]) -> Change | None:
    """A reinstatement undoes the last cancellation that took effect by its own day."""
    standing = [change for change in in_order if change.transaction == CANCELLATION]
    for change in (change for change in in_order if change.transaction == REINSTATEMENT):
        before = [each for each in standing if each.effective <= change.effective]
        if not before:
            remedy = (
                "Import its cancellation first. If it is only a further premium, translate its "
                'code to "endorsement" in a map, under [values.transaction]'
            )
            raise Misfit(change, f"has no cancellation by {change.effective} to undo", remedy)
        standing.remove(before[-1])
    if standing[1:]:
        message = f"is cancelled from both {standing[0].effective} and {standing[1].effective}"
        remedy = "Import the reinstatement between them, or withdraw the load of the wrong one"
        raise Misfit(standing[1], message, remedy)
    return standing[0] if standing else None
