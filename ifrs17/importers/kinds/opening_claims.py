"""The groups and claims that a portfolio moved in with, for claims of the business before that.

Transactions or payments of a claim reported before the move are booked on the opening case reserve
itself, with the claim's number in `meta`. Those from before the move are left out, and a bordereau
that lists the claim afterwards is refused. In a bordereau, such a claim takes its first figures
from the opening case reserve. One reported since takes them from the opening IBNR.
"""

import datetime as dt
from collections import Counter, defaultdict
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from ifrs17.importers.kinds.opening_book import may_be_old
from ifrs17.importers.kinds.portfolios import stated_currency
from ifrs17.importers.known import Known, loose
from ifrs17.importers.names import spelt_as
from ifrs17.importers.table import Entry, Table
from ledger.records import Body

DAY = dt.timedelta(1)
PAID = "Paid from the opening reserves"
_ALL_SINCE = (
    "of claims reported before the move, whose whole total is taken as paid since (if it is not, "
    "import the list as at the move first)"
)


class OldLoss(NamedTuple):
    """A loss from before the move. `balance` is the opening claim that holds it, if one does.

    `first_day` is the first that the opening balances do not cover.
    """

    group: str
    first_day: dt.date
    is_reported_before: bool
    balance: Body | None

    def drawing(self, amount: Decimal) -> dict[str, Any]:
        """The fields of a claim that takes `amount` from the balance, with its risk adjustment."""
        if self.balance is None:
            return {}
        fields, whole = {"from_claim": self.balance["claim"]}, Decimal(self.balance["amount"])
        if "risk_adjustment" in self.balance and whole:
            share = abs(amount / whole)
            fields["risk_adjustment"] = round(Decimal(self.balance["risk_adjustment"]) * share, 6)
        return fields


class OpeningClaims:
    def __init__(self, table: Table, known: Known) -> None:
        self._table, self._known = table, known
        self._groups: dict[str, list[Body]] = {}
        self._balances: dict[str, list[Body]] = {}
        self._drawn: dict[tuple[str, str], Decimal] = defaultdict(Decimal)

    def loss(self, entry: Entry, occurred: dt.date, first_seen: dt.date) -> OldLoss | None:
        """`first_seen` is the day of the claim's first figures in the file."""
        groups = [g for g in self._candidates(entry, occurred) if occurred < first_day(g)]
        if not groups:
            return None
        begins, reported = first_day(groups[0]), entry["reported"]
        is_before = min(reported or occurred, first_seen) < begins
        claims = self._of_year([c for g in groups for c in self._bulk_claims(g)], occurred)
        # Balances that mark no IBNR at all have it within what is outstanding.
        is_split = any(c.get("ibnr") for g in groups for c in self._bulk_claims(g))
        wants_ibnr = is_split and not is_before
        fitting = [c for c in claims if c.get("ibnr", False) == wants_ibnr]
        if currency := stated_currency(self._table, entry):
            home = self._known.portfolios[groups[0]["portfolio"]]["currency"]
            fitting = [c for c in fitting if c.get("currency", home) == currency] or fitting
        if len({c["group"] for c in fitting}) > 1:
            self._table.count("that fit several opening groups, booked to the largest", entry)
        if is_split and not reported and first_seen >= begins:
            self._table.count("with no day of report, taken as reported before the move", entry)
        if not fitting:
            self._table.count(
                "from before the move that no opening balance holds, as new claims", entry
            )
        balance = max(fitting, key=lambda c: Decimal(c["amount"]), default=None)
        return OldLoss(
            (balance or next(iter(claims), groups[-1]))["group"], begins, is_before, balance
        )

    def group_in_force(self, entry: Entry, day: dt.date) -> str | None:
        """For a loss after the move, on a policy that was written before it."""
        groups = [
            group
            for group in self._candidates(entry, day)
            if str(first_day(group)) <= str(day) <= group["coverage_end"]
        ]
        if not groups:
            return None
        if groups[1:]:
            self._table.count("that fit several opening groups, booked to the largest", entry)
        what = "on policies that the journal lacks, booked to the opening group"
        if entry["contract"] and not self._table.options.old_policies:
            what += " (--old-policies refuses a number that is mistyped, or not imported yet)"
        self._table.count(what, entry)
        return str(max(groups, key=_size)["group"])

    def holding(self, claim: str) -> OldLoss | None:
        """The opening reserve on which this claim's earlier rows were booked, if any were."""
        balance = self._within.get(loose(claim))
        return OldLoss(balance["group"], first_day(balance), True, balance) if balance else None

    @cached_property
    def _within(self) -> dict[str, Body]:
        groups = (group for name in self._known.portfolios for group in self._opened(name))
        balances = {body["claim"]: body for group in groups for body in self._bulk_claims(group)}
        return {
            loose(str(record.body["meta"]["claim"])): balances[name]
            for name, history in (self._known.histories(balances) if balances else {}).items()
            for record in history
            if "claim" in record.body.get("meta", ())
        }

    def note_drawn(self, balance: str, how: str, amount: Decimal) -> None:
        self._drawn[how, balance] += amount

    def leave_out(self, entry: Entry) -> None:
        self._table.count("from before the move, left out as part of the opening balances", entry)

    def doubt_paid(self, rows: list[Entry]) -> None:
        for entry in (entry for entry in rows[:1] if entry["paid"]):
            self._table.count(_ALL_SINCE, entry)

    def tell(self) -> None:
        notes, by_way = self._table.notes, defaultdict(list)
        drawn = self._table.parts.gathered("drawn", self._drawn)
        for how, claim in sorted({key for own in drawn for key in own}):
            by_way[how].append(f"{sum(own.get((how, claim), 0) for own in drawn):,} on {claim!r}")
        notes += [f"{how}: {', '.join(parts):.900}." for how, parts in by_way.items()]

    def _candidates(self, entry: Entry, day: dt.date) -> list[Body]:
        """The opening groups that the row may belong to. None, if it has a contract of its own."""
        known, policy = self._known, entry["contract"]
        if policy is None and entry["group"]:
            home = known.portfolio_of({"group": entry["group"]})
            groups = self._opened(home["portfolio"]) if home else []
            return [group for group in groups if group["group"] == entry["group"]]
        covers = known.covers(policy) if policy else []
        if policy and not may_be_old(self._table, policy):
            return [cover for cover in covers if "transition" in cover]
        if covers:
            own = [cover for cover in covers if "transition" not in cover]
            if any(cover["coverage_start"] <= str(day) for cover in own):
                return []
            # A policy that was renewed since the move had its earlier cover in an opening group.
            return [c for c in covers if c not in own] or self._opened(covers[0]["portfolio"])
        issued = [name for name, body in known.portfolios.items() if "kind" not in body]
        if stated := entry["portfolio"]:
            issued = [name] if (name := spelt_as(stated, issued)) else issued
        groups = self._opened(issued[0]) if len(issued) == 1 else []
        return [group for group in groups if group["group"] == entry["group"]] or groups

    def _opened(self, portfolio: str) -> list[Body]:
        if portfolio not in self._groups:
            self._groups[portfolio] = self._known.openings(portfolio)
        return self._groups[portfolio]

    def _bulk_claims(self, group: Body) -> list[Body]:
        """Several of one year and kind were brought in claim by claim, and hold no others."""
        if (name := group["group"]) not in self._balances:
            claims = [body | {"group": name} for body in self._known.opening_claims(group)]
            kinds = [(self._year_of(c), c.get("ibnr"), c.get("currency")) for c in claims]
            counts = Counter(kinds)
            self._balances[name] = [
                claim for claim, kind in zip(claims, kinds, strict=True) if counts[kind] == 1
            ]
        return self._balances[name]

    def _of_year(self, claims: list[Body], occurred: dt.date) -> list[Body]:
        """The oldest year stands for those before it too, and a single sum for every year."""
        years, year = {self._year_of(claim) for claim in claims}, self._year(str(occurred))
        if years and (year < min(years) or not claims[1:]):
            year = min(years)
        return [claim for claim in claims if self._year_of(claim) == year]

    def _year_of(self, claim: Body) -> int:
        return self._year(claim.get("occurred") or str(first_day(claim) - DAY))

    def _year(self, day: str) -> int:
        return int(day[:4]) + (day[5:7] > self._last_month)

    @cached_property
    def _last_month(self) -> str:
        adopted = sorted(self._known.general("policy_adopted"), key=lambda r: r.body["date"])
        ends = [r.body["policy"]["year_end"] for r in adopted if "year_end" in r.body["policy"]]
        return str(ends[-1][:2]) if ends else "12"


def first_day(opening: Body) -> dt.date:
    """A move is dated on a period's last day, or on the first of the next."""
    day = dt.date.fromisoformat(opening["date"])
    return day if day.day == 1 else day + DAY


def _size(group: Body) -> tuple[Decimal, str]:
    return Decimal(group["transition"].get("unearned_premium", 0)), group["coverage_end"]
