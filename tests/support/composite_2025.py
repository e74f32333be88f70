"""An invented year that follows the composite insurer's, with something for every treaty."""

from collections import Counter

from ledger.events.allocations import DRIVERS
from projections.basis.clock import ALL_DAYS, date_of, day_of
from projections.basis.flows import Kind, joined

Q1, Q2 = "2025-03-31", "2025-06-30"
NON_LIFE = ("motor", "property")


def later_events(history):
    """`history` is that of 2024."""
    groups = [g for g in history.groups.values() if g.name.startswith(("motor/", "property/"))]
    yield from _market()
    for group in groups:
        yield from _instalments(group)
        yield from _business(group, history.reference.names)
    yield from _allocations()
    yield from _settlements()


def event(kind, date, **fields):
    return {"type": kind, "date": date} | fields


def _market():
    yield event("curve_published", Q1, curve="EUR", rates={"1": "0.03", "10": "0.035"})
    for day, rate in ((Q1, "4.18"), (Q2, "4.24")):
        pair = {"currency": "EUR", "to": "PLN", "rate": rate}
        yield from (event("exchange_rate_published", day, **pair, average=a) for a in (False, True))


def _instalments(group):
    """Each policy pays all that it still has to on the first quarter's last day."""
    for kind, name in (
        (Kind.PREMIUM, "premium_received"),
        (Kind.ACQUISITION, "acquisition_cost_paid"),
    ):
        changes = group.changes.by_contract(ALL_DAYS, kind).by_contract(kind)
        rows, unpaid = joined([group.flows.only(kind), changes]), Counter()
        paid = group.actuals.rows.only(kind)
        for owners, amounts in ((rows.contract, rows.amount), (paid.contract, -paid.amount)):
            for index, amount in zip(owners.tolist(), amounts.tolist(), strict=True):
                unpaid[index] += amount
        ends = group.ends(day_of(Q1))
        for index, amount in sorted(unpaid.items()):
            if amount > 0.005 and date_of(int(ends[index])).year == 2025:
                contract = group.contracts.at(index).name
                yield event(name, Q1, contract=contract, amount=f"{amount:.2f}")


def _business(group, names):
    name = group.name
    cover = {"coverage_start": "2025-01-15", "coverage_end": "2026-01-14"}
    premium = [{"type": "premium", "start": "2025-01-15", "amounts": [90_000]}]
    fields = {"portfolio": group.portfolio.name, "estimates": premium} | cover
    yield event("contract_recognised", "2025-01-15", contract=f"after {name}", **fields)
    for occurred, amount in (("2024-11-20", 9000), ("2025-02-01", 70_000)):
        fields = {"group": name, "occurred": occurred, "amount": amount}
        yield event("claim_incurred", "2025-02-10", claim=f"{name} {occurred}", **fields)
    largest = group.open_claims.name[(-group.open_claims.outstanding).argsort()[:12]]
    for place, claim in enumerate(names[key] for key in largest):
        yield event("claim_reestimated", "2025-02-20", claim=claim, change=(place % 3 - 1) * 150)
        yield event("claim_paid", "2025-03-10", claim=claim, amount=400)
        yield event("claim_paid", "2025-05-10", claim=claim, amount=900, final=place % 2 == 1)


def _allocations():
    """Each reserve leaves the other classes, and the other years, as they were."""
    for portfolio, name, year, driver in (
        ("motor", "Motor BI", 2024, "earned_premium"),
        ("motor", "Motor BI", 2022, "claim_count"),
        ("motor", "Motor Damage", 2025, "earned_premium"),
        ("property", "Property", 2024, "claims_paid"),
    ):
        fields = {"portfolio": portfolio, "class": name, "accident_year": year, "driver": driver}
        yield event("reserve_estimated", Q1, ibnr=21_000, handling_costs=600, **fields)
    for place, driver in enumerate(DRIVERS):
        function = ("acquisition", "maintenance", "claims_handling")[place % 3]
        fields = {"portfolios": NON_LIFE, "function": function, "driver": driver}
        yield event("overhead_paid", Q1, amount=5000, **fields)


def _settlements():
    quota, layer = "MOTOR-QS-2024", "PROPERTY-XL-2024"
    for name, amount, more in (
        (quota, 100_000, {}),
        (quota, 1000, {"purpose": "commission_adjustment"}),
        (layer, 12_000, {}),
        (layer, 5000, {"purpose": "reinstatement", "final": True}),
    ):
        yield event("reinsurance_premium_paid", "2025-04-15", contract=name, amount=amount, **more)
    for name in (quota, layer):
        yield event("recovery_received", Q2, contract=name, amount=15_000)
    polish = {"occurred": "2024-12-01"}
    yield event("claim_incurred", Q1, claim="PL-late", group="PLM-2023", amount=8000, **polish)
    yield event(
        "claim_incurred", Q1, claim="PL-in", contract="PL-QS-2024-IN", amount=4000, **polish
    )
