"""A treaty's incurred recoveries, derived from the claims it covers."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np

from projections.basis.clock import Floats, Ints, Period, date_of, month_end, month_of
from projections.basis.columns import distinct
from projections.basis.flows import AT_FACE, NO_FLOWS, POOLED, Flows, Kind, in_day_order, joined
from projections.contracts.contract import Contract
from projections.contracts.group import IBNR, EarlierClaims, Group
from projections.contracts.logs import ClaimCashRows, EventDay, EventDays
from projections.contracts.register import Register
from projections.contracts.settlement import ClaimHomes
from projections.facts.tables import NO_NAME, ClaimEvents, Type
from projections.sharing.adjustable_premium import AdjustablePremium
from projections.sharing.after_layers import AfterLayer
from projections.sharing.brought_in import SingleClaims
from projections.sharing.cession import Cession
from projections.sharing.charges import Derived
from projections.sharing.derived import at_own_rates, rate_of
from projections.sharing.expected_claims import claims_in_all
from projections.sharing.layers import LayerRecoveries, Recovered, Terms, moves_without_claims
from projections.sharing.losses import Losses, insured_losses
from projections.sharing.recoveries_due import RecoveriesDue
from projections.sharing.reserves import Reserves, brought_in, changes_in
from projections.sharing.treaties import Treaties


class Recoveries:
    """Once a claim is paid, the reinsurer's share is due at its face until it is received."""

    def __init__(self, register: Register, reserves: Reserves) -> None:
        self._register, self._reserves = register, reserves
        self._reference = register.reference
        self._rows: dict[Group, list[Flows]] = defaultdict(list)
        self._due: dict[Contract, RecoveriesDue] = {}
        self._groups: dict[Contract, Group] = {}
        self._covering: dict[Group | None, list[Contract]] = defaultdict(list)
        # What a treaty took of each group's losses, for as long as another may come after it.
        self._taken: dict[Contract, dict[Group, Losses]] = {}
        self._received: dict[Contract, list[tuple[int, float]]] = defaultdict(list)
        self._derived: dict[Contract, Derived] = {}
        self._ceded: dict[Group, list[tuple[Contract, Floats]]] = defaultdict(list)
        self._stated_opening = {group: group.opening_claims for group in register.groups.values()}

    def derive(
        self, group: Group, treaty: Contract, treaties: Treaties, *, is_followed: bool
    ) -> None:
        """In the inuring order. One that `is_followed` comes before another."""
        self._groups[treaty], subject = group, dict[Cession, Losses]()
        for cession in treaties.cessions[treaty]:
            self._covering[cession.group].append(treaty)
            subject[cession] = insured_losses(cession.group)
            for first in treaties.earlier[treaty]:
                subject[cession] = subject[cession].less(
                    self._taken[first].get(cession.group, Losses())
                )
        of_layer: list[Recovered] = []
        if treaty.is_derived or not subject:
            ceded = {each: losses.times(self._by_claim(each)) for each, losses in subject.items()}
        else:
            ceded, of_layer = self._of_layer(treaty, subject, treaties.premiums[treaty])
        if is_followed:
            self._taken[treaty] = {cession.group: losses for cession, losses in ceded.items()}
        parts = [self._give(group, cession, losses) for cession, losses in ceded.items()]
        parts += (self._less_layer(group, each) for each in treaties.after_layers(treaty))
        outstanding, ibnr, due = (joined(part[n] for part in parts) for n in range(3))
        if treaty.terms.get("layer", {}).get("per") != "year":
            for cession, losses in ceded.items():
                self._ceded[cession.group].append((treaty, _incurred(losses, cession.group)))
        self._due[treaty] = RecoveriesDue(due, opening := _due_at_opening(group, treaty))
        self._derived[treaty] = Derived(
            outstanding, ibnr, due, of_layer=tuple(of_layer), due_at_opening=opening
        )

    def _less_layer(self, group: Group, after: AfterLayer) -> tuple[Flows, Flows, Flows]:
        """As `_give`, for the recoveries that an earlier layer states. They belong to no claim."""
        if (home := self._groups.get(after.layer)) is None:
            return NO_FLOWS, NO_FLOWS, NO_FLOWS
        treaty, spared = after.treaty, after.of_stated(home, self._stated_opening[home])
        ibnr, opening, due = (after.at_own_rates(-rows).tagged(contract=POOLED) for rows in spared)
        group.add_further_claims(IBNR, ibnr, opening if "transition" in treaty.terms else NO_FLOWS)
        days, closing = distinct(joined([ibnr, due]).since), NO_FLOWS
        group.claim_events.extend(EventDays(days, np.full(len(days), after.layer.seq)))
        if after.is_foreign:
            closing = self._revalued(treaty, after.rate, -spared.outstanding, ibnr)
            group.claims_revalued = in_day_order(joined([group.claims_revalued, closing]))
        return NO_FLOWS, joined([ibnr, closing]), due.tagged(contract=NO_NAME)

    def note_excess(self) -> None:
        """Shares alone cannot show it where a layer is among the treaties."""
        for group, ceded in self._ceded.items():
            if len(ceded) < 2 or all(treaty.is_derived for treaty, _ in ceded):
                continue
            gross, taken = _incurred(insured_losses(group), group), sum(own for _, own in ceded)
            # One event's recovery falls on its claims in the order of their payments.
            is_over = (taken > np.maximum(gross, 0) + 0.005) & (group.reported.catastrophe == 0)
            if is_over.any():
                name = self._reference.names[int(group.reported.name[is_over][0])]
                self._reference.events.notes.append(
                    f"Group {group.name!r} has claims, such as {name!r}, of which its treaties "
                    "recover more than 100%. Give the order in which they apply as inuring."
                )

    def derived(self, treaty: Contract) -> Derived | None:
        """Once the receipts are read."""
        if treaty not in self._derived:
            return None
        days, amounts = np.array(self._received[treaty]).reshape(-1, 2).T
        received = Flows.of(Kind.CLAIM, amounts, 0, since=days.astype(np.int64))
        return self._derived[treaty]._replace(
            received=received, unsettled=joined(self._due[treaty].rows(treaty.index))
        )

    def _by_claim(self, cession: Cession) -> Floats:
        claims = cession.group.reported
        return self._shares(cession, claims.contract, claims.occurred)

    def _of_layer(
        self, treaty: Contract, subject: dict[Cession, Losses], premium: AdjustablePremium
    ) -> tuple[dict[Cession, Losses], list[Recovered]]:
        """A bulk estimate is no one loss, so what a layer takes of it is the user's to state."""
        terms, placed, last_day = Terms.of(treaty.terms["layer"]), [], 0
        for cession in subject:
            claims, is_covered = cession.group.reported, self._by_claim(cession) > 0
            is_left_out = claims.is_opening
            if "transition" in treaty.terms:
                is_single = SingleClaims.of(cession.group).is_brought_in
                is_left_out = is_left_out & ~(is_single & (claims.day <= treaty.recognised))
            placed.append(cession.placed.max() * (is_covered & ~claims.is_ibnr & ~is_left_out))
            if (is_covered & is_left_out & ~claims.is_ibnr)[
                subject[cession].opening.contract
            ].any():
                text = f"its layer leaves out the claims that {cession.group.name!r} brought in"
                self._reference.events.note(treaty.event, text)
        if moves_without_claims(treaty, list(subject)):
            last_day = max(self._reference.events.last_day or 0, premium.last_change)

        def terms_on(day: int) -> Terms:
            is_ratio = "of_premium" in treaty.terms["layer"]
            return terms.times(max(premium.subject(day), 0)) if is_ratio else terms

        layer = LayerRecoveries(treaty, subject, placed, terms_on, self._reference)
        return layer.ceded(last_day), layer.to_date

    def _give(self, group: Group, cession: Cession, ceded: Losses) -> tuple[Flows, Flows, Flows]:
        """In the treaty's currency: what is outstanding on claims, the IBNR, and what falls due.

        The `contract` of the last is the key of its claim's name.
        """
        treaty, under = cession.treaty, cession.group
        estimates = self._reserves.ibnr.get(under, []) if treaty.is_derived else []
        estimates = [
            e._replace(rows=e.rows * share_of_reserve(cession, e.losses, e.day, e.estimated_on))
            for e in estimates
        ]
        ibnr = changes_in(estimates)
        paid = ceded.paid.tagged(contract=under.reported.name[ceded.paid.contract])
        own = [*(rows.tagged(contract=treaty.index) for rows in ceded[:3]), ibnr, paid]
        own = [rows.tagged(since=np.maximum(rows.since, treaty.recognised)) for rows in own]
        converted = [at_own_rates(cession, rows, self._reference) for rows in own]
        rows, opening, revalued, ibnr, due = converted
        self._rows[group].append(rows)
        at_opening = brought_in(estimates)
        at_opening = at_opening.tagged(since=np.maximum(at_opening.since, treaty.recognised))
        group.add_further_claims(IBNR, ibnr, at_own_rates(cession, at_opening, self._reference))
        group.opening_claims = in_day_order(joined([group.opening_claims, opening]))
        closing = self._to_closing_rates(cession, own[:3], converted[:3])
        on_ibnr = self._to_closing_rates(cession, own[3:4], [ibnr])
        group.claims_revalued = in_day_order(
            joined([group.claims_revalued, revalued, closing, on_ibnr])
        )
        if treaty.is_derived and under.reported.is_ibnr.any():
            self._give_bulk(group, cession, ceded)
        if treaty.is_derived:
            self._derive_history(group, cession)
        events, days = under.claim_events.rows, joined([rows, opening, ibnr, due]).since
        counted = np.maximum(events.day, treaty.recognised)
        if not treaty.is_derived:  # A layer's estimates are those of each month's end.
            months = distinct(days)
            group.claim_events.extend(EventDays(months, np.full(len(months), treaty.seq)))
            counted = month_end(month_of(counted))
        group.claim_events.extend(EventDays(counted, events.seq)[np.isin(counted, days)])
        return joined([rows, opening, revalued, closing]), joined([ibnr, on_ibnr]), due

    def _give_bulk(self, group: Group, cession: Cession, ceded: Losses) -> None:
        rows, treaty = joined(ceded[:3]), cession.treaty
        rows = rows[cession.group.reported.is_ibnr[rows.contract]]
        rows = rows.tagged(since=np.maximum(rows.since, treaty.recognised), contract=treaty.index)
        converted = at_own_rates(cession, rows, self._reference)
        closing = self._to_closing_rates(cession, [rows], [converted])
        group.bulk_claims = joined([group.bulk_claims, converted, closing])

    def _derive_history(self, group: Group, cession: Cession) -> None:
        earlier = cession.group.earlier_claims
        for day, claim in zip(earlier.days, earlier, strict=True):
            (share,) = self._shares(cession, np.array([claim.contract]), np.array([claim.occurred]))
            # What is brought in is the first contract's, whatever joins its group later.
            if share := share * (cession.of_reserves[0] / (cession.placed[0] or 1)):
                day = max(day, cession.treaty.recognised)
                group.earlier_claims.add(
                    day, claim.times(share * rate_of(cession, day, self._reference))
                )

    def _to_closing_rates(
        self, cession: Cession, ceded: list[Flows], at_rates: list[Flows]
    ) -> Flows:
        if cession.group.portfolio.currency == cession.treaty.portfolio.currency:
            return NO_FLOWS
        rate = partial(rate_of, cession, reference=self._reference)
        return self._revalued(cession.treaty, rate, joined(ceded), joined(at_rates))

    def _revalued(
        self, treaty: Contract, rate: Callable[[int], float], own: Flows, converted: Flows
    ) -> Flows:
        """At each period's end, what is outstanding in another currency moves to that rate."""
        if not len(own):
            return NO_FLOWS
        changes: list[Flows] = []
        calendar, last = self._reference.policies.calendar, self._reference.events.last_day or 0
        for _, day in calendar.periods(int(own.since.min()), last):
            now = own[own.since <= day] * rate(day)
            carried = joined([converted[converted.since <= day], *changes])
            changes.append(joined([now, -carried]).compacted().tagged(since=day))
        return joined(changes).tagged(contract=treaty.index)

    def _shares(self, cession: Cession, contracts: Ints, occurred: Ints) -> Floats:
        shares = cession.placed[contracts]
        pooled = contracts == POOLED
        if pooled.any() and cession.placed.min() < cession.placed.max():
            for day in np.unique(occurred[pooled]):
                shares[pooled & (occurred == day)] = _average_share(cession, int(day))
        return shares * cession.covers_losses_of(occurred)

    def receive(self, underlying: ClaimHomes, stated: ClaimHomes) -> None:
        """They give each issued claim's group, and each stated recovery's."""
        events = self._reference.events.facts.claims
        received = events.of(Type.RECOVERY_RECEIVED)
        received = received[(received.contract != NO_NAME) | (stated.numbers[received.claim] < 0)]
        self._receive(received, underlying)
        incurred = events.of(Type.RECOVERY_INCURRED)
        for seq, claim in zip(incurred.seq.tolist(), incurred.claim.tolist(), strict=True):
            if stated.get(claim) in map(self._groups.get, self._covering[underlying.get(claim)]):
                message = f"{self._reference.names[claim]!r} is a claim whose recovery is derived"
                remedy = "Remove the event, or name a further recovery differently"
                self._reference.events.refuse(seq, "claim", f"{message} already", remedy)
        for treaty, due in self._due.items():
            group, (fallen_due, settled) = self._groups[treaty], due.rows(treaty.index)
            self._rows[group] += fallen_due, settled
            group.recoveries_fallen_due = joined([group.recoveries_fallen_due, fallen_due])
            group.recoveries_settled = joined([group.recoveries_settled, settled])
            group.receipts_moved = joined([group.receipts_moved, due.moved(treaty.index)])
        for group, rows in self._rows.items():
            group.claims = in_day_order(joined([group.claims, *rows]))

    def _receive(self, events: ClaimEvents, underlying: ClaimHomes) -> None:
        """Within a day, those that name a claim come first, and final ones last."""
        claims = self._reference.names.ranks[events.claim] if len(events) else events.claim
        keys = events.amount.value, claims, events.claim == NO_NAME, events.final, events.day
        events, occurred = events[np.lexsort(keys)], np.zeros(len(events), dtype=np.int64)
        places: dict[Group, list[int]] = defaultdict(list)
        columns = events.seq, events.contract, events.claim, events.day, events.amount.value
        for place, (seq, name, claim, day, amount) in enumerate(
            zip(*(column.tolist() for column in columns), strict=True)
        ):
            if treaty := self._treaty(seq, name, claim, underlying):
                is_final = bool(events.final[place])
                occurred[place] = self._due[treaty].receive(day, claim, amount, is_final=is_final)
                places[self._groups[treaty]].append(place)
                self._groups[treaty].received_under[seq] = treaty.index
                self._received[treaty].append((day, amount))
        for group, own in places.items():
            cash, pooled = events[at := np.array(own)], np.full(len(own), POOLED)
            about = cash.claim, pooled, occurred[at], cash.amount, np.ones(len(own))
            group.claim_cash.extend(ClaimCashRows(cash.day, cash.seq, *about))
            group.claim_events.extend(EventDays(cash.day, cash.seq))

    def _treaty(self, seq: int, name: int, claim: int, underlying: ClaimHomes) -> Contract | None:
        names, refuse = self._reference.names, self._reference.events.refuse
        treaties = self._covering[underlying.get(claim)]
        if name != NO_NAME:
            _, treaty = self._register.find(names[name]) or (None, None)
            if treaty and treaty not in self._due:
                remedy = "Leave contract out, and name the recovery as claim"
                refuse(seq, "contract", "has stated recoveries, not derived ones", remedy)
            elif treaty and claim and treaty not in treaties:
                refuse(
                    seq, "claim", "is not on business that the treaty covers", "Check both names"
                )
            else:
                return treaty
            return None
        # Of several, such as each year's, the one under which something has fallen due.
        treaties = [t for t in treaties if self._due[t].knows(claim)] or treaties
        if len(treaties) > 1:
            message = f"is missing, and several treaties cover claim {names[claim]!r}"
            refuse(seq, "contract", message, "Name the treaty")
        elif not treaties and underlying.get(claim):
            message = f"there is no recovery {names[claim]!r}, and no derived treaty covers that"
            refuse(seq, "claim", f"{message} claim", "Add the recovery_incurred event")
        return treaties[0] if len(treaties) == 1 else None


def _incurred(losses: Losses, group: Group) -> Floats:
    """What is paid and outstanding in the end."""
    return joined(losses).only(Kind.CLAIM).by_contract(len(group.reported))


def _due_at_opening(group: Group, treaty: Contract) -> Flows:
    """The share of claims already paid that the reinsurer still owed. It stands at its face."""
    if not (amount := float(treaty.terms.get("transition", {}).get("recoveries_receivable", 0))):
        return NO_FLOWS
    day = treaty.recognised
    occurred = min(day - 1, int(treaty.table.written.coverage_end[treaty.row]))
    rows = Flows.of(Kind.CLAIM, [amount], occurred, start=0, pay=AT_FACE, since=day)
    own = rows.tagged(contract=treaty.index)
    group.opening_claims = in_day_order(joined([group.opening_claims, own]))
    group.claim_events.add(EventDay(day, treaty.seq))
    if treaty.is_derived:  # The triangle has it within the share of what was paid before.
        group.earlier_claims.add(day, EarlierClaims(treaty.index, occurred, -amount, {}))
    return rows.tagged(contract=NO_NAME)


def share_of_reserve(
    cession: Cession, losses: Period, day: int, estimated_on: str | None = None
) -> float:
    """By the cover that the group gave in the accident year, as the claims expected of it lie."""
    group, (opens, closes), (first, last) = cession.group, losses, cession.days_of_losses
    year = date_of(group.contracts.reference.value.policies.calendar.year(closes).closes).year
    stated = {
        each.get("estimated_on"): float(each["share"])
        for each in cession.treaty.terms.get("transition", {}).get("reserve_shares", ())
        if (each["group"], each["accident_year"]) == (group.name, year)
    }
    if (given := stated.get(estimated_on, stated.get(None))) is not None:
        return given
    rates = claims_in_all(group) / (group.contracts.end - group.starts + 1)
    rates[max(group.contracts.count(day), 1) :] = 0
    starts, ends = np.maximum(group.starts - 1, opens), np.minimum(group.ends(day), closes)
    if group.transition:  # An opening balance stands for cover that began before it.
        starts[0] = opens
    if not (whole := float(rates @ np.maximum(ends - starts, 0))):
        starts, ends, whole = starts * 0 + opens, ends * 0 + closes, rates.sum() * (closes - opens)
    covered = np.maximum(np.minimum(ends, last) - np.maximum(starts, first), 0)
    return float((rates * cession.of_reserves) @ covered) / whole


def _average_share(cession: Cession, day: int) -> float:
    """For a claim on the whole group: by the claims expected of the contracts then in force."""
    group = cession.group
    rates = claims_in_all(group) / (group.contracts.end - group.starts + 1)
    # Contracts that join later, though their cover is backdated, leave the share as it was.
    rates[max(group.contracts.count(day), 1) :] = 0
    in_force = rates * ((group.starts <= day) & (group.ends(0) >= day))
    return float(np.average(cession.placed, weights=in_force if in_force.any() else rates))
