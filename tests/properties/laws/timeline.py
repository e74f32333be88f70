"""Each contract's cover and estimates as they stand on a day, read from the events alone."""

from typing import NamedTuple

from tests.properties.market import date_of
from tests.support.histories.dates import day

ENDINGS = ("contract_cancelled", "contract_transferred", "contract_modified")
_RANK = {"contract_endorsed": 0, **dict.fromkeys(ENDINGS, 1)}
_RANK |= {"assumptions_updated": 2, "underlying_items_valued": 3}


class Estimate(NamedTuple):
    """A series, and the contracts that share it.

    It is not `whole` once an unknown part of it has gone, or it has been rescaled.
    """

    series: dict
    owners: frozenset
    since: object
    whole: bool = True


def recognised_between(cover):
    """Paragraph 25: the first and the last day on which a contract can be recognised."""
    if "recognised" in cover:
        return day(cover["recognised"]), day(cover["recognised"])
    issued = date_of(cover)
    if cover.keys() & {"acquired", "transition"}:
        return issued, issued
    if cover.get("proportionate") or cover.get("recoveries") == "derived":
        return issued, day(cover["coverage_end"])
    return issued, max(issued, day(cover["coverage_start"]))


class Timeline:
    """Of the contracts of one unit."""

    def __init__(self, case, market, unit):
        self.covers = {cover["contract"]: cover for cover in market.units()[unit]}
        self.events = sorted(
            (event for event in case.of(*_RANK) if market.unit_of(event) == unit),
            key=lambda e: (e["date"], _RANK[e["type"]], e.get("run", 0), "contract" in e),
        )

    def last_day(self, name, date):
        """Of the contract's cover, as it is known on that date."""
        last = day(self.covers[name]["coverage_end"])
        for event in self.events:
            if event.get("contract") == name and date_of(event) <= date:
                last = day(event["coverage_end"]) if "coverage_end" in event else last
                last = min(last, date_of(event)) if event["type"] in ENDINGS else last
        return last

    def gone(self, date):
        return {e["contract"] for e in self.events if e["type"] in ENDINGS and date_of(e) <= date}

    def scope(self, event):
        """The contracts that an event surely reaches, and those that it may."""
        if "contract" in event:
            return {event["contract"]}, {event["contract"]}
        through = day(event.get("includes_through", event["date"]))
        left = self.covers.keys() - self.gone(date_of(event))
        return tuple(
            {name for name in left if recognised_between(self.covers[name])[edge] <= through}
            for edge in (1, 0)
        )

    def estimates(self, date):
        """At the end of that day. A series keeps its amounts of earlier days."""
        standing = [
            Estimate(series, frozenset([name]), date_of(cover))
            for name, cover in self.covers.items()
            for series in cover["estimates"]
            if date_of(cover) <= date
        ]
        for event in self.events:
            if date_of(event) <= date:
                standing = self._after(event, standing)
        return standing

    def _after(self, event, standing):
        surely, maybe = self.scope(event)
        if event["type"] == "underlying_items_valued":
            rescaled = "investment_component" if "entity_share" in event else None
            return [e._replace(whole=e.whole and e.series["type"] != rescaled) for e in standing]
        new = [
            Estimate(series, frozenset(maybe), date_of(event), surely == maybe)
            for series in event.get("estimates", ())
        ]
        if event["type"] == "contract_endorsed":
            return standing + new
        named, left = {estimate.series["type"] for estimate in new}, []
        for old in standing:
            if old.owners & maybe and (event["type"] in ENDINGS or old.series["type"] in named):
                old = old._replace(owners=old.owners - surely, whole=False)
            left += [old] if old.owners else []
        return left + new
