"""Claim and recovery events, taken in order to the claims that they are about."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from projections.basis.clock import NEVER, Floats, Ints, date_of, day_of
from projections.basis.columns import by_key, counting, integers
from projections.basis.flows import NO_FLOWS, Flows, joined
from projections.contracts.cash import in_group_currency
from projections.contracts.claims import Action, Claims, Followed, Schedule, Steps, follow
from projections.contracts.group import EarlierClaims, Group
from projections.contracts.logs import ClaimCashRows, EventDays, OpenClaims, ReportedClaims
from projections.contracts.ratios import Ratios
from projections.contracts.register import Register
from projections.facts.tables import NO_NAME, ClaimEvents, Type

ISSUED = (Type.CLAIM_INCURRED, Type.CLAIM_PAID, Type.CLAIM_REESTIMATED)
HELD = (Type.RECOVERY_INCURRED, Type.RECOVERY_RECEIVED, Type.RECOVERY_REESTIMATED)
_UNKNOWN = -1
_ON_CLAIMS = ("sliding_scale", "profit_commission")
_LAST_OF_DAY = 2**14 - 1


class ClaimHomes(NamedTuple):
    """`numbers` is by the key of a claim's name, and gives a place among the `groups`."""

    groups: list[Group]
    numbers: Ints

    def get(self, claim: int) -> Group | None:
        return None if self.numbers[claim] == _UNKNOWN else self.groups[self.numbers[claim]]


class _Ordered(NamedTuple):
    """Steps that are not yet sorted, with the number by which they will be."""

    steps: Steps
    order: Ints


def read_claims(register: Register, *, held: bool) -> ClaimHomes:
    events, types = register.reference.events.facts.claims, HELD if held else ISSUED
    found = register.rows_by_group(events.of(types[0]), held=held, unrecognised=True)
    own = [register.in_time(group, targeted) for group, targeted in found.items()]
    homes = ClaimHomes(list(found), np.full(len(register.reference.names), _UNKNOWN))
    if not any(own):
        return homes
    incurred = own[0].events.joined(*(each.events for each in own[1:]))
    numbers = np.repeat(np.arange(len(own)), list(map(len, own)))
    homes.numbers[incurred.claim] = numbers
    later = events.of(*types[1:])
    later = later[(later.contract == NO_NAME) & (homes.numbers[later.claim] != _UNKNOWN)]
    indexes = np.concatenate([each.index for each in own])
    _Settlement(register, homes.groups, incurred, numbers, indexes).take(later)
    return homes


class _Settlement:
    """Of all the groups together. `numbers` give each claim's group, and `indexes` its contract."""

    def __init__(
        self,
        register: Register,
        groups: list[Group],
        incurred: ClaimEvents,
        numbers: Ints,
        indexes: Ints,
    ) -> None:
        self._reference = reference = register.reference
        self._groups, self._incurred = groups, incurred
        home = integers(reference.names.key(group.portfolio.currency) for group in groups)[numbers]
        self._claims = Claims(
            incurred.claim,
            numbers,
            indexes,
            incurred.day,
            np.where(incurred.occurred, incurred.occurred, incurred.day),
            incurred.currency,
            (incurred.currency != NO_NAME) & (incurred.currency != home),
            incurred.opening,
            incurred.discount_risk_adjustment,
            incurred.investment_component,
        )
        self._number_of = np.full(len(reference.names), _UNKNOWN)
        self._number_of[incurred.claim] = np.arange(len(incurred))

    def take(self, later: ClaimEvents) -> None:
        events = self._incurred.joined(later)
        own = self._of_events(events)
        parts = [own, self._reductions(own), *self._of_dates(own.steps), self._replaced()]
        steps = own.steps.joined(*(part.steps for part in parts[1:]))
        order = np.concatenate([part.order for part in parts])
        steps = steps[np.lexsort((steps.amount, order, self._claims.group[steps.claim]))]
        ratios, places = self._ratios(steps)
        steps, absorbed = _with_reductions_summed(replace(steps, ratios=places))
        followed = follow(self._claims, steps, events.payments, ratios)
        self._give_rows(steps, followed)
        self._give_events(steps[followed.is_restated].joined(absorbed))
        self._give_cash(steps, followed.repaid, events)
        self._give_history()
        left = OpenClaims(self._claims.name, followed.outstanding, followed.is_risk_by_ratio)
        is_open = followed.outstanding.round(9) != 0
        for number, claims in by_key(self._claims.group):
            self._groups[number].open_claims = left[claims[is_open[claims]]]

    def _steps(self, claims: Ints, days: Ints, seqs: Ints, action: Ints | Action) -> Steps:
        count = len(claims)
        nil, actions = np.zeros(count, dtype=np.int64), np.zeros(count, dtype=np.int64) + action
        given = np.zeros(count), nil != 0, nil != 0, np.full(count, np.nan), nil
        return Steps(claims, days, seqs, actions, *given, self._rates(claims, days, seqs), nil)

    def _rates(self, claims: Ints, days: Ints, seqs: Ints) -> Floats:
        rates, known = np.ones(len(claims)), dict[tuple[int, int, int], float]()
        foreign = self._claims.is_foreign[claims].nonzero()[0]
        own = self._claims[claims[foreign]]
        columns = foreign, seqs[foreign], own.group, own.currency, days[foreign]
        for place, seq, number, currency, day in zip(*(c.tolist() for c in columns), strict=True):
            if (key := (number, currency, day)) not in known:
                pair = self._reference.names[currency], self._groups[number].portfolio.currency
                known[key] = float(self._reference.rate(seq, *pair, day))
            rates[place] = known[key]
        return rates

    def _order(self, steps: Steps, within: Ints | int = 0) -> Ints:
        """By day and action, then as `within` says, and then by name."""
        names = self._reference.names.ranks[self._claims.name[steps.claim]]
        return (((steps.day * 8 + steps.action << 14) + within) << 26) + names

    def _of_events(self, events: ClaimEvents) -> _Ordered:
        """Salvage comes after the day's payments, which may have settled the claim.

        The exact opposite of one of them takes it back. That comes first, so that the two cancel.
        """
        actions = np.array([Action.INCUR, Action.PAY, Action.REESTIMATE])
        actions, amounts = actions[(events.type - Type.CLAIM_INCURRED) % 3], events.amount.value
        steps = replace(
            self._steps(self._number_of[events.claim], events.day, events.seq, actions),
            amount=amounts,
            is_final=events.final,
            is_relative=events.is_relative,
            risk_adjustment=events.risk_adjustment,
            event=np.arange(len(events)),
        )
        is_salvage = (actions == Action.PAY) & (amounts < 0)
        if is_salvage.any():
            paid = steps[(actions == Action.PAY) & np.isin(steps.claim, steps.claim[is_salvage])]
            known = set(_payments(paid))
            back = _payments(steps[is_salvage])
            is_salvage[is_salvage] = [(day, claim, -a) not in known for day, claim, a in back]
        within = np.where(events.final, 2, is_salvage) + events.run + (events.from_claim != NO_NAME)
        # A reserve rises before it falls, and a whole new estimate stands over both.
        within += (actions == Action.REESTIMATE) * np.where(events.is_relative, amounts < 0, 2)
        return _Ordered(steps, self._order(steps, within))

    def _reductions(self, own: _Ordered) -> _Ordered:
        """Each comes with the claim that causes it, and is in the bulk claim's currency."""
        places = (self._incurred.from_claim != NO_NAME).nonzero()[0]
        bulks = self._number_of[self._incurred.from_claim[places]]
        stands = (bulks != _UNKNOWN) & (own.order[bulks] < own.order[places])
        for place in places[~stands].tolist():
            day, seq = int(own.steps.day[place]), int(own.steps.seq[place])
            message = f"is not a bulk claim that stands on {date_of(day)}"
            self._reference.events.refuse(seq, "from_claim", message, "Name the bulk IBNR claim")
        causes = own.steps[places[stands]]
        steps = self._steps(bulks[stands], causes.day, causes.seq, Action.REDUCE)
        steps = replace(steps, amount=causes.amount * causes.rate / steps.rate)
        return _Ordered(steps, own.order[places[stands]])

    def _of_dates(self, own: Steps) -> Iterator[_Ordered]:
        """Open claims take each new risk adjustment ratio, and the rates at each period's end."""
        claims, (last, settled) = self._claims, np.zeros((2, len(self._claims)), dtype=np.int64)
        np.maximum.at(last, own.claim, own.day * 2 + (own.action == Action.REESTIMATE))
        np.maximum.at(settled, own.claim[own.is_final], own.day[own.is_final] * 2)
        until = np.where(settled == last, settled // 2, NEVER)

        def on(chosen: Ints, days: Ints, seqs: Ints, action: Action) -> _Ordered:
            is_before = action == Action.APPLY_RATIO
            first = days.searchsorted(claims.reported[chosen] + is_before)
            counts = np.maximum(days.searchsorted(until[chosen], side="right") - first, 0)
            nth = np.repeat(first, counts) + counting(counts)
            steps = self._steps(np.repeat(chosen, counts), days[nth], seqs[nth], action)
            return _Ordered(steps, self._order(steps))

        for number, chosen in by_key(claims.group):
            if new := list(_new_risk_ratios(self._groups[number])):
                days, seqs = np.array(new).T
                yield on(chosen, days, seqs, Action.APPLY_RATIO)
        if claims.is_foreign.any():
            first, end = int(claims.reported.min()), self._reference.events.last_day or 0
            days = integers(p.closes for p in self._reference.policies.calendar.periods(first, end))
            yield on(claims.is_foreign.nonzero()[0], days, days * 0, Action.REVALUE)

    def _replaced(self) -> _Ordered:
        """An accident year's first reserve estimate takes the place of its opening IBNR."""
        reference, incurred, found = self._reference, self._incurred, []
        calendar = reference.policies.calendar_of_events
        gives_way = incurred.opening & incurred.giving("ibnr") & ~incurred.giving("beside_reserves")
        for place in gives_way.nonzero()[0].tolist():
            portfolio = self._groups[self._claims.group[place]].portfolio.name
            year = calendar.year(int(self._claims.occurred[place])).closes
            if first := reference.first_reserves.get((portfolio, year)):
                found.append((place, max(first.day, int(incurred.day[place])), first.seq))
        places, days, seqs = np.array(found, dtype=np.int64).reshape(-1, 3).T
        steps = self._steps(places, days, seqs, Action.REESTIMATE)
        steps = replace(steps, risk_adjustment=np.zeros(len(steps)))
        return _Ordered(steps, self._order(steps, _LAST_OF_DAY))

    def _by_group(self, steps: Steps) -> Iterator[tuple[Group, slice]]:
        """Of steps in the order of their groups."""
        edges = self._claims.group[steps.claim].searchsorted(np.arange(len(self._groups) + 1))
        return zip(self._groups, map(slice, edges, edges[1:]), strict=False)

    def _ratios(self, steps: Steps) -> tuple[list[Ratios], Ints]:
        """All the groups', and the place among them of those that each step follows."""
        ratios, places = list[Ratios](), np.zeros(len(steps), dtype=np.int64)
        for group, own in self._by_group(steps):
            places[own] = len(ratios) + np.searchsorted(group.ratios.days, steps.day[own], "right")
            ratios += [Ratios(), *group.ratios]
        return ratios, places

    def _give_rows(self, steps: Steps, followed: Followed) -> None:
        claims, incurred = self._claims, self._incurred
        about = claims.name, claims.reported, claims.occurred, claims.contract, incurred.catastrophe
        reported = ReportedClaims(*about, incurred.giving("ibnr"), claims.is_opening)
        edges = claims.group.searchsorted(np.arange(len(self._groups) + 1))

        def flows(rows: Schedule) -> Flows:
            if not len(rows):
                return NO_FLOWS
            of_row = steps.claim[rows.owner]
            days = {"start": claims.reported[of_row], "since": steps.day[rows.owner]}
            about = {"pay": rows.pay, "contract": claims.contract[of_row]} | days
            return Flows.of(rows.kind, rows.amount, claims.occurred[of_row], **about)

        for number, (group, own) in enumerate(self._by_group(steps)):
            books = [
                rows[slice(*rows.owner.searchsorted([own.start, own.stop]))]
                for rows in (*followed.rows, *followed.uninsured)
            ]
            group.claims, group.opening_claims, group.claims_revalued, *rest = map(flows, books)
            group.uninsured_claims = tuple(rest)
            group.stated_claims = group.claims, steps.seq[books[0].owner]
            group.reported = reported[edges[number] : edges[number + 1]]
            group.claim_places = tuple(steps.claim[rows.owner] - edges[number] for rows in books)
            if group.reported.is_ibnr.any():
                bulk = (rows[reported.is_ibnr[steps.claim[rows.owner]]] for rows in books[:3])
                group.bulk_claims = joined(map(flows, bulk))
            if np.any([group.contracts.written.giving(field) for field in _ON_CLAIMS]):
                group.reported_rows = joined(
                    [group.claims, group.opening_claims, group.claims_revalued]
                )

    def _give_events(self, steps: Steps) -> None:
        for number, own in by_key(self._claims.group[steps.claim]):
            self._groups[number].claim_events.extend(EventDays(steps.day[own], steps.seq[own]))

    def _give_history(self) -> None:
        for place in (self._incurred.opening & self._incurred.has_rare).nonzero()[0].tolist():
            claim, given = self._claims[place : place + 1], self._incurred.rare[place]
            diagonals = {
                day_of(end): (float(each["incurred"]), float(each["paid"]))
                for end, each in given.get("development", {}).items()
            }
            about = claim.contract.item(), claim.occurred.item()
            paid, exchange = (
                float(given.get(f"{name}_before", 0)) for name in ("paid", "exchange")
            )
            earlier = EarlierClaims(*about, paid, diagonals, exchange)
            self._groups[claim.group.item()].earlier_claims.add(claim.reported.item(), earlier)

    def _give_cash(self, steps: Steps, repaid: Floats, events: ClaimEvents) -> None:
        paid, repaid = steps[steps.action == Action.PAY], repaid[steps.action == Action.PAY]
        insured = 1 - np.divide(repaid, paid.amount, out=np.zeros(len(paid)), where=repaid != 0)
        for group, own in self._by_group(paid):
            claims, payments = self._claims[paid.claim[own]], events[paid.event[own]]
            cash = in_group_currency(payments, group, self._reference, claims.currency)
            about = claims.name, claims.contract, claims.occurred, cash, insured[own]
            group.claim_cash.extend(ClaimCashRows(payments.day, payments.seq, *about))


def _payments(steps: Steps) -> Iterator[tuple[int, int, float]]:
    return zip(steps.day.tolist(), steps.claim.tolist(), steps.amount.tolist(), strict=True)


def _new_risk_ratios(group: Group) -> Iterator[tuple[int, int]]:
    before = None
    for day, ratios in zip(group.ratios.days, group.ratios, strict=True):
        if ratios.risk_adjustment != before:
            yield day, max(ratios.seqs)
        before = ratios.risk_adjustment


def _with_reductions_summed(steps: Steps) -> tuple[Steps, Steps]:
    """A day's claims take from a bulk claim in one step. Also gives the steps that it absorbed."""
    places = (steps.action == Action.REDUCE).nonzero()[0]
    if not len(places):
        return steps, steps[places]
    places = places[steps.claim[places].argsort(kind="stable")]
    own = steps[places]
    follows = (np.diff(own.claim) == 0) & (np.diff(own.day) == 0)
    follows = np.append(False, follows & (own.amount[1:] >= 0) & (own.amount[:-1] >= 0))
    amounts, is_kept = steps.amount.copy(), np.ones(len(steps), dtype=np.bool_)
    amounts[places[~follows]] = np.add.reduceat(own.amount, (~follows).nonzero()[0])
    is_kept[places[follows]] = False
    return replace(steps, amount=amounts)[is_kept], own[follows]
