"""What stands in a history on a day, read from its events alone and with none of the engine."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

from tests.support.histories.dates import add_months, dated, day, days, month_end

ENDINGS = ("contract_cancelled", "contract_transferred", "contract_modified")
_ORDER = {"contract_endorsed": 0, **dict.fromkeys(ENDINGS, 1), "assumptions_updated": 2}


def time_of(date, day_count="months"):
    """In years. By months, a month's first day is its start and its last day its end."""
    if day_count == "actual_365":
        return date.toordinal() / 365
    return date.year + (date.month - 1 + (date.day - 1) / (month_end(date).day - 1)) / 12


def discount(rates, term):
    """Forward rates are constant between the points, and the spot rates are flat beyond them."""
    points = sorted((float(t), math.log1p(float(rate))) for t, rate in rates.items())
    for (near, first), (far, second) in pairwise(points):
        if near <= term <= far:
            share = (term - near) / (far - near)
            return math.exp(-near * first * (1 - share) - far * second * share)
    return math.exp(-term * points[0 if term < points[0][0] else -1][1])


@dataclass
class Contract:
    """`series` pairs each standing series with the day from which its first amount accrues.

    `passed` are the premiums and acquisition costs of series that have since been replaced, and
    `proxies` are premiums that no cash event settles. `steps` are the changes in the premium.
    """

    event: dict
    portfolio: dict
    model: str
    start: object
    end: object
    series: list
    stated: set
    passed: list = field(default_factory=list)
    proxies: list = field(default_factory=list)
    steps: list = field(default_factory=list)
    is_gone: bool = False

    @property
    def name(self):
        return self.event["contract"]

    @property
    def is_held(self):
        return self.event["type"] == "treaty_recognised"

    @property
    def is_derived(self):
        return self.event.get("recoveries") == "derived"

    @property
    def net_of_commission(self):
        return 1 - float(self.event.get("ceding_commission", 0))

    def rows(self, kind):
        """Each standing amount with the day that it is due, and its series."""
        own = (series for series, _ in self.series if series["type"] == kind)
        return [(due, float(amount), series) for series in own for due, amount in dated(series)]

    def settled_in_cash(self, kind):
        """Every premium or acquisition cost, past and future, with its day."""
        net = self.net_of_commission if kind == "premium" else 1
        rows = [(due, amount * net) for due, amount, _ in self.rows(kind)]
        return rows + [(due, amount) for own, due, amount in self.passed if own == kind]

    @property
    def premium(self):
        return sum(amount for _, amount in [*self.settled_in_cash("premium"), *self.proxies])

    def replace(self, date, kinds):
        for kind in {"premium", "acquisition"} & set(kinds):
            net = self.net_of_commission if kind == "premium" else 1
            self.passed += [(kind, d, a * net) for d, a, _ in self.rows(kind) if d <= date]
        self.series = [
            (series, since) for series, since in self.series if series["type"] not in kinds
        ]

    def take(self, event):
        date, kind, before = day(event["date"]), event["type"], self.premium
        new = [(s, max(date, self.start)) for s in event.get("estimates", ()) if s["amounts"]]
        if kind == "assumptions_updated":
            kinds = {series["type"] for series in event["estimates"]}
            self.replace(date, kinds)
            self.stated |= kinds
        elif kind == "contract_endorsed":
            self.end = day(event["coverage_end"]) if "coverage_end" in event else self.end
        else:
            self.replace(date, {series["type"] for series, _ in self.series})
            self.passed.append(("premium", date, -float(event.get("refund", 0))))
            paid = event.get("consideration", event.get("notional_premium", 0))
            self.proxies.append((date, -float(paid)))
            self.end, self.is_gone = min(self.end, date), True
        self.series += new
        self.steps.append((date, kind, self.premium - before, self.end))


class Book:
    """The events must name every group, and give a group's update only to a group of one."""

    def __init__(self, events, policy, date):
        self.events, self.policy, self.date = events, policy, date
        self.portfolios = {event["portfolio"]: event for event in self.of("portfolio_defined")}
        covers = self.of("contract_recognised", "treaty_recognised")
        self.contracts = {event["contract"]: self._contract(event) for event in covers}
        alone = {contract.event["group"]: contract for contract in self.contracts.values()}
        changes = self.of(*_ORDER)
        for event in sorted(changes, key=lambda e: (e["date"], _ORDER[e["type"]], e.get("run", 0))):
            (self.contracts.get(event.get("contract")) or alone[event["group"]]).take(event)

    def of(self, *types, **fields):
        found = (e for e in self.events if e["type"] in types and fields.items() <= e.items())
        return sorted(found, key=lambda event: event["date"])

    def _contract(self, event):
        portfolio, issued = self.portfolios[event["portfolio"]], day(event["date"])
        forced = self.policy["model"]
        model = portfolio["model"] if forced == "portfolio" else forced
        start, end = day(event["coverage_start"]), day(event["coverage_end"])
        proxies = [e["notional_premium"] for e in self.of(*ENDINGS, replaced_by=event["contract"])]
        if proxies or {"acquired", "transition"} & event.keys():  # only the cover left counts (B93)
            start = min(max(start, issued + days(issued == month_end(issued))), end)
        proxies += [event["acquired"]["consideration"]] if "acquired" in event else []
        if model == "paa" and (given := event.get("transition")):
            proxies.append(given.get("unearned_premium", given.get("fair_value")))
        series = [(each, start) for each in event["estimates"]]
        stated = {each["type"] for each in event["estimates"]}
        contract = Contract(event, portfolio, model, start, end, series, stated)
        contract.proxies = [(issued, float(amount)) for amount in proxies]
        return contract

    def groups(self):
        members = {}
        for contract in self.contracts.values():
            members.setdefault(contract.event["group"], []).append(contract)
        return members

    def ratios(self, portfolio):
        events = self.of("ratios_set", portfolio=portfolio)
        return {key: value for event in events for key, value in event.items()}

    def time(self, date):
        return time_of(date, self.policy["day_count"])

    def curve(self, portfolio):
        return self.of("curve_published", curve=portfolio["curve"])[-1]["rates"]

    def exchange(self, currency, to):
        """Every rate is published against the euro."""
        euros = {e["currency"]: float(e["rate"]) for e in self.of("exchange_rate_published")}
        return euros.get(currency, 1) / euros.get(to, 1)

    def to_come(self, contract, kind):
        """The day due, the day paid and the amount, in the group's currency."""
        home = contract.portfolio["currency"]
        return [
            (
                due,
                add_months(due, series.get("paid_after_months", 0)),
                amount * self.exchange(series.get("currency", home), home),
            )
            for due, amount, series in contract.rows(kind)
            if due > self.date
        ]

    def present_value(self, contracts, kind):
        return sum(
            amount
            * discount(self.curve(contract.portfolio), self.time(paid) - self.time(self.date))
            for contract in contracts
            for _, paid, amount in self.to_come(contract, kind)
        )

    def fund(self, contracts):
        """What is owed out of the underlying items already held."""
        owed = self.present_value(contracts, "investment_component")
        return owed - self.present_value(contracts, "premium")

    def shares(self, treaty):
        """The share recovered of each contract that it covers. The narrowest entry counts."""
        first, last = day(treaty.event["coverage_start"]), day(treaty.event["coverage_end"])
        found = {}
        for key in ("portfolio", "group", "contract"):
            for entry in (entry for entry in treaty.event.get("covers", ()) if key in entry):
                for contract in self.contracts.values():
                    event = contract.event
                    start = day(event["coverage_start"])
                    ends = [day(event["coverage_end"]), *(end for *_, end in contract.steps)]
                    is_within = (
                        start <= last and (start if attaches(treaty) else max(ends)) >= first
                    )
                    if event[key] == entry[key] and is_within:
                        found[contract.name] = float(entry["share"])
        return found


def attaches(treaty):
    return treaty.event.get("basis") == "risks_attaching"
