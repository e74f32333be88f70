"""Each opening balance as the old system had it, as the ledger measures it, and why they differ."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any

from ledger.money import minor_digits, to_minor
from ledger.problems import Refused
from projections.basis.clock import NEVER, date_of
from projections.basis.curves import UNDISCOUNTED, Anchored, Curve
from projections.basis.flows import Kind, joined
from projections.basis.movements import Unreconciled
from projections.contracts.group import IBNR, Group
from projections.contracts.reference_data import ReferenceData
from projections.measure.allocating import NOT_DEFERRED
from projections.measure.group_roll import GroupRoll, LossHistory, Measured
from projections.measure.measurable import cannot_measure
from projections.measure.valuation import values
from projections.posting.replay import Through, last_day_of
from projections.reporting.reports import money_in
from projections.reporting.table import Column, Table
from projections.sharing.history import History

Row = tuple[Any, ...]
_REMAINING = ("lrc_paa", "lrc_pv", "lrc_ra", "csm", "loss_component", "loss_recovery")
_COMPONENTS = (*_REMAINING, "lic_pv", "lic_ra", "accumulated_oci")
_AS_GIVEN: tuple[str, ...] = ("accumulated_oci", "loss_recovery")
_KINDS = {"lic_pv": Kind.CLAIM, "lic_ra": Kind.RISK_ADJUSTMENT}
NOT_EXPLAINED = "not explained"
_OPENING = ("transition", "opening_balance")


def tie_out(rows: Iterable[Row]) -> Table:
    columns = (
        *(Column("date", "date"), *map(Column, ("portfolio", "group", "currency", "component"))),
        *(Column(name, "money") for name in ("old_system", "ledger", "difference")),
        Column("cause"),
    )
    return Table(
        "tie-out", "Tie-out of opening balances", columns, sorted(rows, key=lambda r: r[:3])
    )


def rows_of(history: History, groups: list[Group], through: Through) -> Iterator[Row]:
    reference = history.reference
    last = last_day_of(through, reference.policies.calendar, None) or NEVER
    for group in (each for each in groups if each.transition and each.first_day <= last):
        losses: LossHistory = {cover.group: {} for cover in group.covers}
        for each in (*losses, group):
            if problems := list(cannot_measure(each, reference)):
                raise Refused(problems)
            periods = list(GroupRoll(each, reference, losses).periods(group.first_day))
        yield from _Tie(group, reference, periods[-1]).rows()


class _Tie:
    """All is in the group's currency, and signed as `balances` shows it."""

    def __init__(self, group: Group, reference: ReferenceData, first: Measured) -> None:
        self._group, self._reference = group, reference
        self._policy = reference.policies.at(group.portfolio.name, first.period.closes)
        self._sign = -1 if group.portfolio.held else 1
        self._is_derived = bool(group.contracts.at(0).is_derived)
        self._follows_claims = group.contracts.at(0).terms.get("recoveries") == "derived"
        self._reported = group.transition.get("reported", {})
        # Reserves and charges come in beside the claims. A treaty's given claims include IBNR.
        further = group.opening_further_claims
        self._claims = joined([group.opening_claims, *further.values()])
        beside = joined(r for d, r in further.items() if d != IBNR or not self._follows_claims)
        self._beside = {name: self._sign * beside.only(k).total() for name, k in _KINDS.items()}
        self._receivable = -float(group.transition.get("recoveries_receivable", 0))
        self._opening: dict[str, float] = defaultdict(float)
        # On a period's last day, its other steps are part of the balance that is reported.
        self._later: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for each in first.movements:
            amount = -each.amount if each.component == "loss_recovery" else each.amount
            if each.detail == NOT_DEFERRED:
                self._later[each.component]["policy"] += amount
            elif each.step in _OPENING:
                self._opening[each.component] += amount
            elif first.period.closes == group.first_day:
                self._later[each.component][self._cause_of(each.step, each.component)] += amount

    def rows(self) -> Iterator[Row]:
        group, given = self._group, self._given()
        currency = group.portfolio.currency
        keys = date_of(group.first_day), group.portfolio.name, group.name, currency
        digits, money = minor_digits(currency), money_in(currency)
        for component in _COMPONENTS:
            later, old = self._later[component], given.get(component)
            ours = to_minor(self._opening[component] + sum(later.values()), digits)
            if old is None:
                if ours:
                    yield *keys, component, None, money(ours), None, "not given"
                continue
            theirs, causes = to_minor(old, digits), defaultdict(float, later)
            for cause, amount in self._causes(component, old):
                causes[cause] += amount
            parts = {c: units for c, a in causes.items() if (units := to_minor(a, digits))}
            if abs(rounding := ours - theirs - sum(parts.values())) > len(causes):
                raise Unreconciled(
                    f"{component} of {group.name!r} differs from its opening balance"
                )
            if rounding:
                largest = max(causes, key=lambda cause: abs(causes[cause]))
                parts[largest] = parts.get(largest, 0) + rounding
            balances: tuple[Decimal | None, ...] = money(theirs), money(ours)
            for cause, units in parts.items() or [("", 0)] * bool(theirs or ours):
                yield *keys, component, *balances, money(units), cause
                balances = None, None

    def _given(self) -> dict[str, float]:
        """A component is absent where the old system's figure is not known."""
        transition, sign = self._group.transition, self._sign
        reported = {
            name: float(self._reported[name]) for name in self._reported.keys() & _COMPONENTS
        }

        def amount(name: str) -> float:
            return float(transition.get(name, 0))

        found: dict[str, float] = {n: amount(n) for n in _AS_GIVEN if n in transition}
        if self._group.portfolio.model == "paa":
            premium = amount("fair_value") * sign + amount("unearned_premium")
            assets = amount("deferred_acquisition") + amount("premium_receivable")
            assets += amount("clawbacks_receivable")
            payable = amount("acquisition_payable") + amount("refunds_payable")
            found |= dict.fromkeys(("lrc_pv", "lrc_ra", "csm"), 0.0)
            found["lrc_paa"] = sign * (premium - assets + payable)
        elif transition["approach"] == "opening_balances":
            found |= {name: amount(name) for name in ("csm", "loss_component")}
        claims = self._stated_claims()
        found |= {name: claims[name] for name in ("lic_pv", "lic_ra") if name in claims}
        for name in reported.keys() & _KINDS:
            reported[name] += self._beside[name] + self._receivable * (name == "lic_pv")
        return found | reported

    def _stated_claims(self) -> Mapping[str, float]:
        """Undiscounted, as they were given."""
        group, reference, beside = self._group, self._reference, self._beside
        if self._follows_claims:
            stated, more = self._reported.get("outstanding"), self._receivable + beside["lic_pv"]
            return {} if stated is None else {"lic_pv": float(stated) + more}
        events = reference.events.facts.claims
        is_own = events.opening & (events.group == reference.names.key(group.name))
        is_own |= events.opening & (events.contract == group.contracts.written.contract[0])
        if not len(group.reported) or not len(own := events[is_own]):
            return beside
        found, home = (
            {"lic_pv": self._sign * self._claims.only(Kind.CLAIM).total()},
            group.portfolio.currency,
        )
        if len(own := own[own.risk_adjustment == own.risk_adjustment]):
            codes = (reference.names[key] or home for key in own.currency.tolist())
            rates = [float(reference.exchange.on(code, home, group.first_day)) for code in codes]
            found["lic_ra"] = self._sign * float(own.risk_adjustment @ rates) + beside["lic_ra"]
        return found

    def _causes(self, component: str, old: float) -> Iterator[tuple[str, float]]:
        """Of the difference on the opening step. A component that is taken as given has none."""
        group, gap = self._group, self._opening[component] - old
        if component in ("lic_pv", "lic_ra"):
            yield from self._of_claims(component, old)
        elif component == "accumulated_oci":
            yield "policy", gap * (self._policy.finance != "oci")
        elif group.model != group.portfolio.model:
            yield "policy", gap
        elif component in ("loss_component", "loss_recovery") and group.model == "paa":
            yield "onerous test", gap
        elif component in ("lrc_pv", "lrc_ra") and group.model != "paa":
            yield from self._of_coverage(component, old)
        elif self._is_derived:
            yield "derived treaty", gap

    def _of_coverage(self, component: str, old: float) -> Iterator[tuple[str, float]]:
        """Only what can be valued is explained, so a flow that is missing shows as a gap."""
        group, day, reported = self._group, self._group.first_day, self._reported
        rows = group.expected_on(day)
        rows = (
            rows[rows.kind < Kind.RISK_ADJUSTMENT]
            if component == "lrc_pv"
            else rows.only(Kind.RISK_ADJUSTMENT)
        )
        basis = group.portfolio.curve.at(day, group.years)

        def value_on(curve: Curve) -> float:
            on = Anchored(curve, basis.origin)
            return self._sign * float(values(rows, on, basis.origin, group.years).sum())

        value, face, parts = value_on(basis.curve), value_on(UNDISCOUNTED), {}
        parts["non-performance risk"] = self._allowance() * (component == "lrc_pv")
        if "rates" in reported:
            parts["discounting"] = value - value_on(Curve.of(reported["rates"], 0))
        elif component == "lrc_pv" and "lrc_undiscounted" in reported:
            parts["discounting"] = (value - face) - (old - float(reported["lrc_undiscounted"]))
        elif abs(face - old) < 10.0 ** -minor_digits(group.portfolio.currency) / 2:
            parts["discounting"] = value - face  # The old system did not discount.
        yield from parts.items()
        yield NOT_EXPLAINED, self._opening[component] - old - sum(parts.values())

    def _of_claims(self, component: str, old: float) -> Iterator[tuple[str, float]]:
        group, day, rows = self._group, self._group.first_day, self._claims.only(_KINDS[component])
        is_discounted = group.model != "paa" or self._policy.paa_discount_claims
        basis, face = group.portfolio.curve.at(day, group.years), self._sign * rows.total()
        value = self._sign * float(values(rows, basis, basis.origin, group.years).sum())
        value = value if is_discounted else face
        stated = self._stated_claims().get("lic_pv", face) if component == "lic_pv" else old
        if self._follows_claims:
            yield "derived treaty", face - stated
        elif component == "lic_ra":
            yield "risk adjustment ratio", face - stated
        is_dated = component == "lic_ra" or bool((rows.pay > day).any())
        cause = (
            "policy" if not is_discounted else "discounting" if is_dated else "no later payments"
        )
        yield cause, (value - face) - (old - stated)
        if component == "lic_pv" and group.default_risk.latest(day):
            yield "non-performance risk", self._opening[component] - value

    def _allowance(self) -> float:
        """For the reinsurers' default, on the recoveries to come."""
        group, day = self._group, self._group.first_day
        if not (risk := group.default_risk.latest(day)):
            return 0
        rows, basis = group.expected_on(day), group.portfolio.curve.at(day, group.years)
        return risk[1] * float(
            values(rows.only(Kind.CLAIM), basis, basis.origin, group.years).sum()
        )

    def _cause_of(self, step: str, component: str) -> str:
        if step in ("acquisition_expensed", "finance_to_oci"):
            return "policy"
        if component in ("loss_component", "loss_recovery") and self._group.model == "paa":
            return "onerous test"
        return f"{step.replace('_', ' ')} on that day"
