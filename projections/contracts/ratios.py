"""A portfolio's ratios and payment pattern, and the estimates that they imply."""

from typing import NamedTuple

import numpy as np

from projections.basis.clock import Floats, Ints, month_end, month_of, months_after
from projections.basis.flows import AT_FACE, Flows, Kind, joined
from projections.basis.timeline import Timeline
from projections.contracts.events import Dated, Events

RATIO_KINDS = (Kind.CLAIM, Kind.EXPENSE, Kind.RISK_ADJUSTMENT)


class Ratios(NamedTuple):
    """`pattern` pairs a delay in months with the share of a claim that is paid after it."""

    loss: float | None = None
    expense: float | None = None
    risk_adjustment: float | None = None
    pattern: tuple[tuple[int, float], ...] = ((0, 1.0),)
    seqs: tuple[int, ...] = ()
    own_coverage_risk: float | None = None

    @property
    def coverage_risk(self) -> float:
        """The risk adjustment ratio for claims that have yet to occur."""
        own = self.own_coverage_risk
        return (self.risk_adjustment or 0) if own is None else own

    @property
    def imply_outflows(self) -> bool:
        return self.loss is not None or self.expense is not None

    def differ_from(self, other: "Ratios | None") -> bool:
        return self._replace(seqs=()) != (other or Ratios())._replace(seqs=())

    def updated(self, event: Dated) -> "Ratios":
        body = event.body

        def ratio(field: str, standing: float | None) -> float | None:
            return float(body[field]) if field in body else standing

        shares = sorted((int(m), float(s)) for m, s in body.get("payment_pattern", {}).items())
        total = sum(share for _, share in shares)
        return Ratios(
            ratio("loss_ratio", self.loss),
            ratio("expense_ratio", self.expense),
            ratio("risk_adjustment_ratio", self.risk_adjustment),
            tuple((months, share / total) for months, share in shares) or self.pattern,
            (*self.seqs, event.seq),
            ratio("coverage_risk_adjustment_ratio", self.own_coverage_risk),
        )

    def outflows(
        self,
        earned: Floats,
        days: Ints,
        since: Ints,
        contract: Ints | int,
        wanted: tuple[bool, bool],
    ) -> Flows:
        """What follows from earning those premiums from `since` to `days`.

        `wanted` says whether to include expenses, and the risk adjustment.
        """
        claims = earned * (self.loss or 0)
        parts = [
            Flows.of(
                Kind.CLAIM,
                claims * share,
                days,
                start=0,
                pay=months_after(days, months),
                contract=contract,
            )
            for months, share in self.pattern
        ]
        if self.expense and wanted[0]:
            parts.append(
                Flows.of(Kind.EXPENSE, earned * self.expense, days, start=0, contract=contract)
            )
        if self.coverage_risk and wanted[1]:
            kind, amounts = Kind.RISK_ADJUSTMENT, np.abs(claims) * self.coverage_risk
            parts.append(Flows.of(kind, amounts, days, start=since, pay=AT_FACE, contract=contract))
        return joined(parts)


def month_ends(after: int, last: int) -> Ints:
    """The month ends between two days, and the last day itself."""
    days = month_end(np.arange(int(month_of(after)), int(month_of(last))))
    return np.append(days[days > after], last)


class RatioBook:
    def __init__(self, events: Events) -> None:
        self._events: dict[tuple[str, str | None], list[Dated]] = {}
        self._timelines: dict[tuple[str, str | None], Timeline[Ratios]] = {}
        for event in events.of("ratios_set"):
            key = event.body["portfolio"], event.body.get("group")
            self._events.setdefault(key, []).append(event)

    def are_set(self, portfolio: str) -> bool:
        return any(name == portfolio for name, _ in self._events)

    def of(self, portfolio: str, group: str | None) -> Timeline[Ratios]:
        """A group's own ratios stand over its portfolio's, whichever came later."""
        key = portfolio, group if (portfolio, group) in self._events else None
        if key not in self._timelines:
            general = self._events.get((portfolio, None), [])
            layers = general + (self._events[key] if key[1] else [])
            self._timelines[key] = timeline = Timeline[Ratios]()
            for day in sorted({event.day for event in layers}):
                ratios = Ratios()
                for event in layers:
                    ratios = ratios.updated(event) if event.day <= day else ratios
                timeline.add(day, ratios)
        return self._timelines[key]
