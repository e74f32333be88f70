"""Updates, endorsements and derecognition, each as a change in a group's estimates."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial

import numpy as np

from ledger.records import Body
from projections.clock import NEVER, date_of, day_of, years_table
from projections.curves import factors
from projections.flows import NO_FLOWS, POOLED, Flows, Kind, joined
from projections.history.cash import paid_to_end, settle
from projections.history.contract import Contract, days
from projections.history.contracts import by_currency, net_of_commission
from projections.history.endings import withdraw_updates
from projections.history.estimates import Standing, StandingByRatios
from projections.history.events import Dated
from projections.history.foreign import Foreign
from projections.history.group import Cause, Change, CoverChange, Group, WriteOff
from projections.history.implied import implied
from projections.history.ratios import RATIO_KINDS
from projections.history.recognition import brought_in
from projections.history.register import Aimed, Register
from projections.history.series import flows_of, kinds_named
from projections.history.setting import ENDINGS, Setting
from projections.history.shares import Part
from projections.history.units import set_units_provided

# Within a day: alterations, then estimates by run, then the valuation that rests on them.
_RANK = {"ratios_set": 0, "contract_endorsed": 1, "assumptions_updated": 3}
_RANK |= dict.fromkeys(ENDINGS, 2) | {"underlying_items_valued": 4}
_RECEIPTS = ("premium_received", "reinsurance_premium_paid", "premium_written_off")
_TYPES = [name for name in _RANK if name != "ratios_set"]


def read_updates(register: Register, with_ratios: dict[Group, bool], *, held: bool) -> None:
    events = register.by_group(*_TYPES, held=held)
    receipts = cache(partial(register.by_group, *_RECEIPTS, held=held))
    for group, expanded in with_ratios.items():
        foreign = any(contract.foreign for contract in group.contracts)
        if group in events or foreign or (expanded and len(group.ratios)):
            _Updates(group, register, expanded).read(events.get(group, []), receipts)


def refuse_after_ending(event: Dated, contract: Contract, setting: Setting) -> None:
    message = f"{contract.name!r} was derecognised on {date_of(contract.derecognised)}"
    setting.events.refuse(event, "contract", message, "Remove or redate the event")


def _order(aimed: Aimed) -> tuple[int, int, int, int, int]:
    day, seq, body = aimed.event
    return day, _RANK[body["type"]], body.get("run", 0), aimed.place, seq


def _detail(body: Body) -> str:
    run = f"run {body['run']}" if "run" in body else ""
    cause = "discretion" if body.get("cause") == "discretionary" else ""
    return ": ".join(text for text in (run, body.get("label", cause)) if text)


class _Updates:
    def __init__(self, group: Group, register: Register, with_ratios: bool) -> None:
        self._group = group
        self._register = register
        self._setting = register.setting
        self._with_ratios = with_ratios
        self._foreign = Foreign(group, register.setting)
        self._stated = Standing(group, register.setting.policies, Foreign.home_rows)
        self._implied = StandingByRatios(group)
        self._ends: dict[Contract, int] = {}
        self._endings: dict[int, Change] = {}
        self._premiums = group.premiums + brought_in(group, "unearned_premium")

    def read(self, events: list[Aimed], receipts: Callable[[], dict[Group, list[Aimed]]]) -> None:
        ratios = self._group.ratios
        events = [a for a in events if a.event.seq not in self._setting.restated]
        events += [
            Aimed(Dated(day, new.seqs[-1], {"type": "ratios_set"}), None)
            for day, new in zip(ratios.days, ratios, strict=True)
            if new.differ_from(ratios.latest(day - 1))
        ]
        events.sort(key=_order)
        latest = {
            (*_order(aimed)[:4], kind): aimed.event.seq
            for aimed in events
            for kind in kinds_named(aimed.event.body.get("estimates", ()))
        }
        for aimed in events:
            event, contract = aimed
            name = event.body["type"]
            if name == "ratios_set":
                self._reapply_ratios(event, self._group.contracts.through(event.day - 1), "ratios")
            elif name == "underlying_items_valued":
                self._value(event)
            elif contract is not None and contract.derecognised < NEVER:
                refuse_after_ending(event, contract, self._setting)
            elif name == "assumptions_updated":
                named, place = kinds_named(event.body["estimates"]), _order(aimed)[:4]
                self._update(aimed, sorted(k for k in named if latest[*place, k] == event.seq))
            elif name == "contract_endorsed" and contract is not None:
                self._endorse(event, contract)
            elif contract is not None:
                self._derecognise(event, contract)
        if self._foreign.has_rows:
            self._foreign.settle(receipts().get(self._group, []), self._endings)
            self._foreign.revalue()
        if self._with_ratios:
            withdraw_updates(self._group, self._endings, self._setting.policies)
        set_units_provided(self._group, events, self._setting)

    def _end(self, contract: Contract) -> int:
        return self._ends.get(contract, contract.end)

    def _add(
        self, event: Dated, cause: Cause, detail: str, parts: list[Part], scope: Sequence[Contract]
    ) -> Change:
        day = max(event.day, scope[0].recognised)
        ends = max(map(self._end, scope))
        change = Change(day, (event.seq,), cause, detail, parts, ends, event.body.get("run", 0))
        if parts:
            self._group.changes.add(day, change)
        return change

    def _scope(self, aimed: Aimed) -> list[Contract]:
        if aimed.contract is not None:
            return [aimed.contract]
        event = aimed.event
        through = day_of(event.body.get("includes_through", event.body["date"]))
        scope = [c for c in self._group.contracts.through(through) if c.derecognised == NEVER]
        if not scope:
            message = f"has no contract that is recognised and in force on {date_of(through)}"
            self._setting.events.refuse(event, "group", message, "Correct the date or the group")
        return scope

    def _update(self, aimed: Aimed, kinds: list[Kind]) -> None:
        event, scope = aimed.event, self._scope(aimed)
        if not scope:
            return
        day, _, body = event
        start = max(day, min(contract.start for contract in scope))
        new = {
            currency: net_of_commission(flows_of(series, start), scope)
            for currency, series in by_currency(body["estimates"], self._foreign.home).items()
        }
        if any((flows.due <= day)[flows.amount != 0].any() for flows in new.values()):
            self._setting.events.note(event, "amounts dated on or before the update are left out")
        new = {currency: flows.after(day, self._group.years) for currency, flows in new.items()}
        home = new.pop(self._foreign.home, NO_FLOWS)
        parts = [
            part
            for k in kinds
            for part in self._stated.replace(
                k, scope, day, home.only(k), self._unstated(k, scope, day)
            )
        ]
        parts += self._foreign.replace(event, kinds, scope, new)
        financial = body.get("cause") == "financial"
        hedged = "hedged" in body and self._setting.may_mitigate(self._group.portfolio.name, day)
        cause: Cause = "hedged" if hedged else "financial" if financial else "non_financial"
        change = self._add(event, cause, _detail(body), parts, scope)
        change.follows, change.is_stated = body.get("follows", ""), "follows" in body
        change.retroactive = all("retroactive" in contract.event.body for contract in scope)

        displaced = RATIO_KINDS if Kind.CLAIM in kinds else set(kinds).intersection(RATIO_KINDS)
        by_ratios = [c for c in scope if c.claims_stated_from > day and not c.is_derived]
        if by_ratios and displaced:
            cleared = self._implied.clear(by_ratios, day, *displaced)
            self._add(event, cause, _detail(body), cleared, by_ratios).implied = True
        for contract in by_ratios:
            for kind in set(kinds).intersection(RATIO_KINDS):
                contract.state(kind, day)
            contract.claims_stated_from = day if Kind.CLAIM in kinds else NEVER
        if Kind.PREMIUM in kinds:
            self._note_premiums(parts)
            self._reapply_ratios(event, scope, _detail(body))

    def _unstated(self, kind: Kind, scope: Sequence[Contract], day: int) -> Flows | None:
        """What ratios expect of the contracts with no such estimates. None if nothing says."""
        if len(scope) == 1 or kind not in RATIO_KINDS:
            return NO_FLOWS
        bare = [c for c in self._on_ratios(scope, day) if c.stated_from(kind) > day]
        rows = self._by_ratios(bare, day).only(kind) if bare else NO_FLOWS
        return None if bare and kind == Kind.CLAIM and not len(rows) else rows

    def _on_ratios(self, scope: Sequence[Contract], day: int) -> list[Contract]:
        return [c for c in scope if c.claims_stated_from > day < self._end(c) and not c.is_derived]

    def _by_ratios(self, scope: Sequence[Contract], day: int) -> Flows:
        group, at, count = self._group, days([contract.index for contract in scope]), len(scope)
        cover = self._premiums[at], group.starts[at], days(list(map(self._end, scope)))
        rows = implied(scope, [group.ratios.latest(day)] * count, [day] * count, *cover)
        return rows.tagged(contract=at[rows.contract]).after(day, group.years)

    def _note_premiums(self, parts: Iterable[Part]) -> None:
        for flows, shares in parts if self._group.ratios else ():
            for index, total in Part(flows.only(Kind.PREMIUM), shares).totals().items():
                self._premiums[index] += total

    def _reapply_ratios(self, event: Dated, scope: Sequence[Contract], detail: str) -> None:
        day, scope = event.day, self._on_ratios(scope, event.day)
        if not (self._with_ratios and scope):
            return
        rows = self._by_ratios(scope, day)
        parts = self._implied.clear(scope, day, *RATIO_KINDS) + self._implied.add(rows)
        self._add(event, "non_financial", detail, parts, scope).implied = True

    def _endorse(self, event: Dated, contract: Contract) -> None:
        body, years, months = event.body, self._group.years, years_table("months")
        day = max(event.day, contract.recognised)
        if any(
            series.get("currency", self._foreign.home) != self._foreign.home
            for series in body["estimates"]
        ):
            remedy = "Give it in the portfolio's currency, or use assumptions_updated"
            self._setting.events.refuse(event, "estimates", "has a foreign series", remedy)
        start, before = max(day, contract.start), self._end(contract)
        end = day_of(body["coverage_end"]) if "coverage_end" in body else before
        extra = net_of_commission(flows_of(body["estimates"], start), [contract]).not_before(day)
        if end != before:
            self._ends[contract] = end
            self._group.cover_changes.add(day, CoverChange(day, contract.index, end))
            # The premium is spread anew even if none is added, and treaties must follow that.
            extra = joined([extra, Flows.of(Kind.PREMIUM, [0.0], day)])
            if Kind.COVERAGE_UNITS not in contract.stated:
                span = max(years[contract.end] - years[contract.start], 1 / 365)
                rate = contract.flows.only(Kind.COVERAGE_UNITS).total() / span
                units = [rate * (years[end] - years[before])]
                more = Flows.of(
                    Kind.COVERAGE_UNITS, units, max(before, end), start=min(before, end)
                )
                extra = joined([extra, more])
        detail = body.get("label", "endorsement")
        self._add(event, "endorsement", detail, self._stated.add(contract, day, extra), [contract])
        if self._with_ratios and contract.claims_stated_from > day and start <= end:
            if end != before:
                self._stretch_ratios(event, contract, detail, start, before)
            cover = np.array([extra.only(Kind.PREMIUM).total()]), days([start]), days([end])
            # A return premium takes risk away, as it does claims.
            sign = -1 if cover[0][0] * self._premiums[contract.index] < 0 else 1
            ratios = [self._group.ratios.latest(day)]
            rows = implied([contract], ratios, [day], cover[0] * sign, *cover[1:]) * sign
            parts = self._implied.add(rows.tagged(contract=contract.index))
            self._add(event, "endorsement", detail, parts, [contract]).implied = True
            # Ratios spread a premium by months, whatever the day count.
            span = months[end] - months[start]
            scale = (months[end] - months[contract.start]) / span if span else 1
            self._note_premiums([Part(extra * scale, {contract.index: 1})])

    def _stretch_ratios(
        self, event: Dated, contract: Contract, detail: str, start: int, old_end: int
    ) -> None:
        """The claims on the unearned premium are spread to the new end of cover, as it is."""
        first, now, old, new = years_table("months")[
            [contract.start, start, old_end, self._end(contract)]
        ]
        unearned = max(old - now, 0) / (old - first) if old > first else 1
        self._premiums[contract.index] *= unearned * (
            (new - first) / (new - now) if new > now else 1
        )
        day = max(event.day, contract.recognised)
        parts = self._implied.clear([contract], day, *RATIO_KINDS)
        parts += self._implied.add(self._by_ratios([contract], day))
        self._add(event, "endorsement", detail, parts, [contract]).implied = True

    def _derecognise(self, event: Dated, contract: Contract) -> None:
        """Its cash flows and coverage units go (76), net of what is paid to be rid of them (77)."""
        day, _, body = event
        if contract.is_derived:
            remedy = "Reverse the treaty, and recognise it with its true coverage_end"
            self._setting.events.refuse(event, "contract", "is a derived treaty", remedy)
            return
        unrecovered = self._stated.remaining(Kind.ACQUISITION_RECOVERY, contract, day).total()
        # Returns shared with another group are the whole group's, so they stay.
        parts = self._stated.clear([contract], day, *(k for k in Kind if k != Kind.SHARED_RETURN))
        parts += self._foreign.replace(event, list(Kind), [contract], {})
        step, paid = paid_to_end(event, self._group)
        # An instalment that was prepaid has gone with the rest, but its cash is in hand.
        prepaid = self._group.prepaid_at_ending.get(contract.index, NO_FLOWS).total()
        cause: Cause = "cancellation" if body["type"] == "contract_cancelled" else "transfer"
        waived = 0.0
        if cause == "cancellation" and day < contract.first_day:
            waived = self._waive_premium(event, contract, float(paid), prepaid)
        if body["type"] == "contract_transferred":
            removed = -sum(part.whole.only(Kind.PREMIUM).total() for part in parts) - prepaid
            self._note_price(contract, day, float(paid), removed)
        at_once = [
            Flows.of(Kind.PREMIUM, [prepaid - float(paid) - waived], day),
            Flows.of(Kind.ACQUISITION_RECOVERY, [unrecovered], day),
        ]
        parts += self._stated.add(contract, day, joined(at_once))
        if cause == "transfer":
            settle(self._group, contract.index, event, day, step, paid.copy_negate())
        contract.derecognised, self._ends[contract] = day, min(day, self._end(contract))
        self._group.cover_changes.add(day, CoverChange(day, contract.index, self._end(contract)))
        detail = body["type"].removeprefix("contract_")
        self._endings[contract.index] = self._add(event, cause, detail, parts, [contract])
        cleared = self._implied.clear([contract], day, *RATIO_KINDS)
        self._add(event, cause, detail, cleared, [contract]).implied = True

    def _received(self, contract: Contract, day: int) -> float:
        own = (a for a in self._group.actuals.through(day) if a.contract == contract.index)
        return sum(actual.amount for actual in own if actual.kind == Kind.PREMIUM)

    def _note_price(self, contract: Contract, day: int, price: float, to_come: float) -> None:
        """A reinsurer gives back its share of the unearned premium at most (63)."""
        years, end = self._group.years, self._end(contract)
        whole = max(self._group.premiums[contract.index], self._received(contract, day) + to_come)
        whole += float(brought_in(self._group, "unearned_premium")[contract.index])
        left = (years[end] - years[day]) / max(years[end] - years[contract.start], 1e-9)
        if (beyond := price - max(whole * min(max(left, 0), 1) - to_come, 0)) > 0:
            self._group.paid_beyond_premium[contract.index] = float(beyond)

    def _waive_premium(
        self, event: Dated, contract: Contract, refund: float, prepaid: float
    ) -> float:
        """No premium stays due for a cover that never began (74, B120).

        Gives what is known to be unpaid, which is a change for future service (B96(a)). Where other
        cash may have paid it, it is written off instead, as far as the group has not had it.
        """
        group, day = self._group, event.day
        changed = joined(change.by_contract(Kind.PREMIUM) for change in group.changes.through(day))
        rows = joined(
            [contract.flows.only(Kind.PREMIUM), changed[changed.contract == contract.index]]
        )
        if (amount := rows[rows.due <= day].total() - refund) <= 0:
            return 0
        others = [a.contract for a in group.actuals.through(day) if a.kind == Kind.PREMIUM]
        given_up = {each.contract for each in group.write_offs.through(day)}
        if contract.foreign or POOLED in (*others, *given_up) or contract.index in given_up:
            waived = WriteOff(event.seq, contract.index, amount, implied=True, waived=True)
            group.write_offs.add(day, waived)
            return 0
        return min(max(amount + prepaid - self._received(contract, day), 0), amount)

    def _value(self, event: Dated) -> None:
        """What the policyholders are to be paid is their share of the items' fair value (B104)."""
        group, day, kind = self._group, event.day, Kind.INVESTMENT_COMPONENT
        group.underlying_items.add(day, event)
        scope = [c for c in group.contracts.through(day) if c.derecognised == NEVER]
        if "entity_share" not in event.body or not scope:
            return
        if self._foreign.expects(kind, day):
            message = "cannot scale investment components that are in another currency"
            remedy = "Leave it out, and send the estimates as a financial update"
            self._setting.events.refuse(event, "entity_share", message, remedy)
        rows = joined(self._stated.remaining(kind, contract, day) for contract in scope).compacted()
        basis = group.portfolio.curve.at(day, group.years)
        value = float(rows.amount @ factors(basis, group.years[rows.pay], basis.origin))
        owed = (1 - float(event.body["entity_share"])) * float(event.body["fair_value"])
        # The payments that future premiums will fund are not yet among the items.
        premiums = [self._stated.remaining(Kind.PREMIUM, contract, day) for contract in scope]
        to_come = joined([*premiums, self._foreign.remaining(Kind.PREMIUM, scope, day)])
        funded = float(to_come.amount @ factors(basis, group.years[to_come.pay], basis.origin))
        funded = max(funded + self._premium_still_due(day), 0)
        if value > 0:
            parts = self._stated.replace(kind, scope, day, rows * (max(owed + funded, 0) / value))
            self._add(event, "financial", "underlying items", parts, scope)
        elif owed and day < max(map(self._end, scope)):
            message = "needs investment components to scale, and the group expects none"
            self._setting.events.refuse(event, "entity_share", message, "Add them to its estimates")

    def _premium_still_due(self, day: int) -> float:
        """What is carried as unpaid, or as paid early if it is negative."""
        group, policies = self._group, self._setting.policies
        policy = policies.at(group.portfolio.name, policies.calendar.period(day).closes)
        if group.model == "paa" or policy.premium_variance != "still_due":
            return 0
        changes = (change.flows for change in group.changes.through(day))
        rows = joined(each.only(Kind.PREMIUM) for each in (group.flows, *changes))
        received = sum(a.amount for a in group.actuals.through(day) if a.kind == Kind.PREMIUM)
        unpaid = rows[rows.due <= day].total() - received
        return unpaid - min(sum(w.amount for w in group.write_offs.through(day)), max(unpaid, 0))
