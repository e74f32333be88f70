"""A history that is moved out at a year end, and goes on in an empty journal."""

import re
import warnings
from collections import Counter, defaultdict

from ifrs17 import Ledger, Refused
from ledger.references import defined_by, needed_by, portfolio_in
from projections.basis.flows import Kind
from projections.reporting.move_out.rows import Closing
from projections.sharing.history import build
from tests.properties.books import recorded

_COVERS = ("contract_recognised", "treaty_recognised")
_ENDINGS = ("contract_cancelled", "contract_transferred", "contract_modified")
_ALTERATIONS = (*_ENDINGS, "contract_endorsed", "assumptions_updated")
_INCURRED = ("claim_incurred", "recovery_incurred")
_ALLOCATED = ("premium", "acquisition", "investment_component")
_FOLLOWING = {"reserve_estimated", "overhead_paid", "acquisition_asset_tested"}


class Move:
    """`events` are the history, less the groups that are refused and what needs lost detail.

    `doubts` are the move's warnings. They are None if no group is left to move.
    """

    def __init__(self, events, day, path):
        self.day, self._ordinal, self.path, self.refusals = str(day), day.toordinal(), path, []
        self._read([event for event in events if event["type"] != "event_reversed"])
        self._read([event for event in self.events if not self._needs_detail(event)])
        self.doubts = self._move_out()

    def _read(self, events):
        self.events = _sound(events)
        # A reserve, an overhead or a test of an asset may have lost all that it was for.
        while problems := (built := build(recorded(self.events))).reference.events.problems:
            gone = {problem.seq - 1 for problem in problems}
            assert {self.events[place]["type"] for place in gone} <= _FOLLOWING, problems
            self.events = _sound([e for place, e in enumerate(self.events) if place not in gone])
        self.groups = built.groups
        self.group_of, self.old = {}, defaultdict(list)
        for name, group in self.groups.items():
            for contracts in (group.contracts, group.unrecognised):
                for each in contracts.where(~contracts.is_cession):
                    self.group_of[each.name] = name
                    if each.recognised <= self._ordinal:
                        self.old[name].append(each.name)
        self.opened_as = {name: group for group, names in self.old.items() for name in names}

    def _needs_detail(self, event):
        """The later events that have no counterpart once a group is one contract."""
        if event["date"] <= self.day:
            return False
        # A change to one contract among several, or cover for one, cannot say which.
        named = [event.get("contract")] if event["type"] in _ALTERATIONS else []
        named += [cover.get("contract") for cover in event.get("covers", ())]
        if any(self.old[self.opened_as[name]][1:] for name in named if name in self.opened_as):
            return True
        # Nor can a treaty say which of them began within its dates.
        if event["type"] == "treaty_recognised" and event["coverage_start"] <= self.day:
            return True
        name = event.get("group") or self.group_of.get(event.get("contract"))
        if not self.old.get(name):
            return False
        types = {series["type"] for series in event.get("estimates", ())}
        if self.groups[name].model != "paa":
            # The opening of several contracts states its coverage units, and default ones cannot
            # join those.
            has_default = Closing(self.groups[name], None, self._ordinal, None).has_default_units
            return event["type"] in _COVERS and "coverage_units" not in types and not has_default
        # Under the PAA a new estimate is shared among the contracts, and caught up on each.
        is_estimate = event["type"] == "assumptions_updated" and not types.isdisjoint(_ALLOCATED)
        return is_estimate and (len(self.old[name]) > 1 or self._is_overpaid(self.groups[name]))

    def _is_overpaid(self, group):
        """A new estimate is first met from such an excess, which the opening has as premium."""
        day, rows = self._ordinal, group.premium_rows
        paid = group.actuals.through(day).only(Kind.PREMIUM).total()
        return paid > rows[rows.since <= day].total() + 0.005

    def _move_out(self):
        while any(self.old.values()):
            with Ledger(":memory:") as ledger, warnings.catch_warnings(record=True) as seen:
                warnings.simplefilter("always")
                ledger.append(self.events)
                seen.clear()
                try:
                    ledger.move_out(self.path, through=self.day)
                    return [str(each.message) for each in seen]
                except Refused as refusal:
                    messages = [problem.message for problem in refusal.problems]
            # Only an obstacle that has a name may stop a group. A balance that differs may not.
            found = [re.match(r"Group '(.*?)' cannot be moved out", each) for each in messages]
            assert all(found), messages
            self.refusals += messages
            self._read([e for e in self.events if not self._is_of(e, {m[1] for m in found})])
        return None

    def _is_of(self, event, groups):
        named = [each["group"] for each in event.get("renewals", ())]
        named += [self.group_of.get(event.get(field)) for field in ("contract", "replaced_by")]
        named += [event.get("group"), *event.get("previous_carrying_amounts", ())]
        return not groups.isdisjoint(named)

    def moved_in(self):
        """The records of the journal that takes the workbook, and then the later events."""
        with Ledger(":memory:") as ledger, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            ledger.import_file("openings", self.path)
            known = {key for record in ledger._store().records() for key in defined_by(record.body)}
            later = [self._mapped(event) for event in self.events if self._is_later(event)]
            named = {event.get(field) for event in later for field in ("claim", "from_claim")}
            settled = [
                _as_settled(self._mapped(event) | {"date": self.day})
                for event in self.events
                if event["type"] in _INCURRED and event["date"] <= self.day
                if event["claim"] in named and not set(defined_by(event)) <= known
            ]
            ledger.append([*settled, *later])
            return ledger._store().records()

    def _is_later(self, event):
        if event["type"] in ("ratios_set", "default_risk_set") and "group" in event:
            return event["date"] > self.day or not self.old.get(event["group"])
        if event["type"] == "acquisition_asset_tested" and event["date"] > self.day:
            # The new journal refuses to test an asset that the group no longer had.
            group, day = self.groups[event["group"]], self._ordinal
            has_more = group.acquisition_asset.count(day) < len(group.acquisition_asset)
            return bool(group.waiting_costs.latest(day)) or has_more
        is_carried = event["type"] == "policy_adopted" and event.get("applies") != "prospective"
        return event["date"] > self.day and not is_carried and event["type"] != "transition_dated"

    def _mapped(self, event):
        def renamed(fields):
            name = fields.get("contract")
            return fields | ({"contract": self.opened_as[name]} if name in self.opened_as else {})

        more = {"covers": list(map(renamed, event["covers"]))} if "covers" in event else {}
        if "inuring" in event:
            more["inuring"] = [self.opened_as.get(name, name) for name in event["inuring"]]
        if "catastrophe" in event and event.get("contract") in self.opened_as:
            more["insured_risk"] = event["contract"]
        if event["type"] in _INCURRED:
            more["occurred"] = event.get("occurred", event["date"])
        if "includes_through" in event:
            more["includes_through"] = max(event["includes_through"], self.day)
        return renamed(event) | more


def cells_of(rows, first):
    """A note's amounts, from that day on."""
    return Counter(
        {
            (row["period_end"], row["kind"], row["part"], row["line"], row["column"]): row["amount"]
            for row in rows
            if row["period_end"] >= first and row["amount"] and row["role"] != "memo"
        }
    )


def _as_settled(claim):
    """A claim that was settled is not brought in, so one that is reopened is named again."""
    kept = ("type", "date", "claim", "contract", "group", "occurred", "currency")
    fields = {name: claim[name] for name in (*kept, "discount_risk_adjustment") if name in claim}
    risk = {"risk_adjustment": 0} if "risk_adjustment" in claim else {}
    return fields | {"amount": 0, "opening": True} | risk


def _sound(events):
    """Without those that name what is no longer there."""
    while True:
        known = {key for event in events for key in defined_by(event)}
        claims = [name for space, name in known if space in ("claim", "recovery")]
        known |= {(space, name) for space in ("claim", "recovery") for name in claims}
        kept = [
            event
            for event in events
            if all(k in known or (k[0] == "group" and portfolio_in(k[1])) for k in needed_by(event))
        ]
        if len(kept) == len(events):
            return kept
        events = kept
