"""The risk adjustment for incurred claims (37), and the confidence level it stands for (119)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ifrs17.actuarial import given
from ifrs17.actuarial.given import Number
from ifrs17.actuarial.outcomes import Lognormal, Normal, Outcomes, Simulated, bootstrap
from ifrs17.actuarial.reserving import Paid, Reserves, chain_ladder
from ifrs17.actuarial.result import Figure, Heading, Result, Step
from ledger.money import significant

METHODS = {"mack": "Mack chain ladder", "bootstrap": "Over-dispersed Poisson bootstrap"}
MEASURES = {"var": "value at risk", "tvar": "tail value at risk", "cost-of-capital": "capital"}
_SHARE = "As a share of the reserve"
_PAID = "The triangle is taken to hold paid claims."
_INCURRED = "The triangle holds incurred claims, so the reserve is IBNR and omits case reserves."
_SHOWN_LEVELS = (0.5, 0.65, 0.75, 0.85, 0.9, 0.95, 0.99)


@dataclass(frozen=True)
class Technique:
    """Whatever does not apply to the method or the measure is None."""

    method: str
    measure: str
    confidence: float
    distribution: str | None = None
    simulations: int | None = None
    seed: int | None = None
    capital_cost: float | None = None
    discount_rate: float | None = None

    def __str__(self) -> str:
        parts = [METHODS[self.method], self.distribution]
        measure = f"{MEASURES[self.measure]} at {significant(self.confidence * 100)}%"
        if self.capital_cost is not None:
            measure = f"{significant(self.capital_cost * 100)}% cost of {measure}"
        return ", ".join(part for part in (*parts, measure) if part)


def technique_of(
    method: str,
    measure: str,
    confidence: Number | None,
    distribution: str | None,
    simulations: int | None,
    seed: int | None,
    capital_cost: Number | None,
    discount_rate: Number | None,
) -> Technique:
    given.choice(method, "method", list(METHODS))
    given.choice(measure, "measure", list(MEASURES))
    usual = 0.995 if measure == "cost-of-capital" else 0.75
    level = usual if confidence is None else given.fraction(confidence, "confidence", 0.5, 0.9999)
    technique = Technique(method, measure, level)
    if method == "mack":
        given.unused("under the mack method", simulations=simulations, seed=seed)
        shape = given.choice(distribution or "lognormal", "distribution", ("lognormal", "normal"))
        technique = replace(technique, distribution=shape)
    else:
        given.unused("under the bootstrap", distribution=distribution)
        count = 10_000 if simulations is None else simulations
        technique = replace(
            technique,
            simulations=given.whole(count, "simulations", 100, 500_000),
            seed=given.whole(1 if seed is None else seed, "seed", 0, 2**32 - 1),
        )
    rates = {"capital_cost": capital_cost, "discount_rate": discount_rate}
    if measure != "cost-of-capital":
        given.unused(f"on {MEASURES[measure]}", **rates)
        return technique
    given.needed("for the cost of capital", **rates)
    return replace(
        technique,
        capital_cost=given.rate(capital_cost, "capital_cost", 0),
        discount_rate=given.rate(discount_rate, "discount_rate"),
    )


class Measured(NamedTuple):
    reserves: Reserves
    outcomes: Outcomes
    amount: float
    working: list[Step]


def measured(paid: Paid, technique: Technique) -> Measured:
    reserves = chain_ladder(paid)
    reserve, level = reserves.reserve, technique.confidence
    if reserve <= 1e-9 * reserves.paid.latest.sum():
        message = f"gives a reserve of {reserve:,.2f}, so there is nothing to adjust"
        given.refuse(
            None, message, "Give paid claims, and say if they are incremental", paid.source
        )
    if reserves.error <= 1e-7 * reserve:
        message = "develops alike in every origin, so it shows no risk"
        given.refuse(None, message, "Give actual payments, not projected ones", paid.source)
    outcomes: Outcomes
    if technique.simulations is not None and technique.seed is not None:
        if reserves.paid.starts_late:
            message = "lacks its early increments, which the bootstrap would resample"
            given.refuse(None, message, "Use the mack method", paid.source)
        outcomes = bootstrap(reserves, technique.simulations, technique.seed)
    else:
        shape = Normal if technique.distribution == "normal" else Lognormal
        outcomes = shape(reserve, reserves.error)
    at_risk = outcomes.tail_mean if technique.measure == "tvar" else outcomes.quantile
    amount = at_risk(level) - reserve
    if amount < 0:
        message = (
            f"at {significant(level * 100)}% the outcome is below the mean, because of its skew"
        )
        given.refuse("confidence", message, "Give a higher level, or use the tvar measure")
    working = [_factors(reserves), _origins(reserves, outcomes)]
    working += [] if paid.incurred else [_payments(reserves)]
    working.append(_distribution(reserve, outcomes, level))
    if technique.measure == "cost-of-capital":
        working.append(_capital(reserves, amount, technique))
        amount = sum(row[-1] for row in working[-1].rows)
    return Measured(reserves, outcomes, amount, working)


def risk_adjustment(
    gross: Measured,
    net: Measured | None,
    technique: Technique,
    inputs: Mapping[str, Any],
    *,
    gross_up: float | None,
    amount: float | None,
) -> Result:
    reserve, incurred = gross.reserves.reserve, gross.reserves.paid.incurred
    level = gross.outcomes.level_of(reserve + gross.amount)
    if technique.measure == "var":
        level = technique.confidence
    figures = [
        Figure("reserve", reserve, label="Reserve (IBNR)" if incurred else ""),
        Figure("standard_error", gross.outcomes.error),
        Figure("risk_adjustment", gross.amount),
        Figure("ratio", None if incurred else gross.amount / reserve, "ratio", _SHARE),
        Figure("confidence_level", level, "ratio", "Its confidence level (119)"),
    ]
    working, notes = list(gross.working), _notes(gross)
    if amount is not None:
        implied = gross.outcomes.level_of(reserve + amount)
        figures.append(Figure("implied_confidence", implied, "ratio", f"Level of {amount:,.2f}"))
    if gross_up is not None:
        label = f"Share for remaining coverage, {significant(gross_up * 100)}% higher"
        ratio = gross.amount / reserve * (1 + gross_up)
        figures.append(Figure("remaining_coverage_ratio", ratio, "ratio", label))
    if net is not None:
        if net.amount > gross.amount:
            message = (
                f"its risk adjustment, {net.amount:,.2f}, exceeds the gross {gross.amount:,.2f}"
            )
            given.refuse("net", message, "Check which triangle is which, or cede a share of gross")
        figures += [
            Figure("net_reserve", net.reserves.reserve),
            Figure("net_standard_error", net.outcomes.error),
            Figure("net_risk_adjustment", net.amount),
            Figure("ceded_reserve", reserve - net.reserves.reserve),
            Figure(
                "ceded_risk_adjustment",
                gross.amount - net.amount,
                label="Ceded risk adjustment: gross less net (64)",
            ),
        ]
        working += [replace(s, name=f"net_{s.name}", title=f"{s.title}, net") for s in net.working]
        notes += [f"Net: {note}" for note in _notes(net)[1:]]
    return Result("Risk adjustment", str(technique), inputs, figures, working, notes)


def _notes(measure: Measured) -> list[str]:
    reserves, outcomes, paid = measure.reserves, measure.outcomes, measure.reserves.paid
    notes = [
        f"{_INCURRED if paid.incurred else _PAID} The reserve is undiscounted, with no tail "
        f"beyond {paid.values.shape[1] * paid.months} months.",
        *paid.notes,
    ]
    if paid.starts_late:
        notes.append("History starts late, so each factor is of the origins known at both ages.")
    nil = (np.isfinite(np.diff(paid.values)) & ~paid.links).sum()
    if nil:
        notes.append(f"{nil} step(s) from or to a total of nil are left out of the factors.")
    if unpaid := [o for o, latest in zip(paid.origins, paid.latest, strict=True) if not latest]:
        notes.append(
            f"Nothing is {paid.basis} for {', '.join(unpaid)}, so nothing is reserved for it."
        )
    if isinstance(outcomes, Simulated) and abs(outcomes.shift) > reserves.reserve / 10:
        notes.append("The simulated mean is over 10% from the reserve: the model fits poorly.")
    if not 0.5 <= outcomes.error / reserves.error <= 2:
        notes.append(
            f"Mack's standard error is {reserves.error:,.2f}: the methods disagree widely."
        )
    return notes


def _factors(reserves: Reserves) -> Step:
    columns = ([*reserves.factors, None], [*reserves.sigmas, None], reserves.to_ultimate)
    return Step(
        "factors",
        "Development",
        [
            Heading("months", "count"),
            Heading("factor", "number"),
            Heading("sigma", "number"),
            Heading("to_ultimate", "number"),
            Heading("pattern", "ratio", f"Share {reserves.paid.basis}"),
        ],
        [
            (age * reserves.paid.months, *cells)
            for age, cells in enumerate(zip(*columns, reserves.pattern, strict=True), 1)
        ],
        "Each factor leads to the next age, and is weighted by volume. Sigma is Mack's.",
    )


def _origins(reserves: Reserves, outcomes: Outcomes) -> Step:
    paid = reserves.paid
    errors = outcomes.errors if isinstance(outcomes, Simulated) else reserves.errors
    amounts = (paid.latest, paid.latest + reserves.reserves, reserves.reserves)
    return Step(
        "origins",
        "Reserve by origin",
        [
            Heading("origin", "text"),
            *map(Heading, (paid.basis, "ultimate", "reserve", "standard_error")),
        ],
        list(zip(paid.origins, *amounts, errors, strict=True)),
        f"Ultimate = {paid.basis} x factor to ultimate. "
        "The origins' errors do not add up to the total's.",
        ["Total", *(column.sum() for column in amounts), outcomes.error],
    )


def _payments(reserves: Reserves) -> Step:
    return Step(
        "payments",
        "Expected payments",
        [Heading("months", "count", "Months ahead"), Heading("payments")],
        [(n * reserves.paid.months, amount) for n, amount in enumerate(reserves.payments, 1)],
        total=["Total", reserves.payments.sum()],
    )


def _distribution(reserve: float, outcomes: Outcomes, chosen: float) -> Step:
    levels = sorted({*_SHOWN_LEVELS, chosen})
    how = "A normal distribution with the reserve as its mean, and that standard error."
    if isinstance(outcomes, Lognormal):
        how = (
            "A lognormal distribution with the reserve as its mean, and that standard error: "
            f"mu = {outcomes.mu:.6f} and sigma = {outcomes.sigma:.6f}."
        )
    if isinstance(outcomes, Simulated):
        count = len(outcomes.outcomes)
        levels = [level for level in levels if count * (1 - level) >= 10 - 1e-9]
        how = (
            f"{count:,} simulations, with a scale parameter of {outcomes.scale:,.2f}. Each is "
            f"moved by {outcomes.shift:,.2f}, so that their mean is the reserve."
        )
    return Step(
        "distribution",
        "Distribution",
        [
            Heading("level", "ratio"),
            Heading("outcome"),
            Heading("var", label="Value at risk"),
            Heading("tvar", label="Tail value at risk"),
        ],
        [
            (
                p,
                outcomes.quantile(p),
                outcomes.quantile(p) - reserve,
                outcomes.tail_mean(p) - reserve,
            )
            for p in levels
        ],
        f"{how} Value at risk is the outcome less the reserve. Tail value at risk is the mean of "
        "the worse outcomes, less the reserve.",
    )


def _capital(reserves: Reserves, capital: float, technique: Technique) -> Step:
    months, unpaid, rows = reserves.paid.months, reserves.reserve, []
    for period, payment in enumerate(reserves.payments.tolist(), 1):
        held = capital * max(unpaid, 0) / reserves.reserve
        cost = held * (technique.capital_cost or 0) * months / 12
        discount = (1 + (technique.discount_rate or 0)) ** (-period * months / 12)
        rows.append((period * months, unpaid, held, cost, discount, cost * discount))
        unpaid -= payment
    return Step(
        "capital",
        "Cost of capital",
        [
            Heading("months", "count", "Months ahead"),
            Heading("opening_reserve"),
            Heading("capital"),
            Heading("cost"),
            Heading("discount", "number"),
            Heading("present_value"),
        ],
        rows,
        "Capital starts at the value at risk and runs off with the reserve. Its cost falls at "
        "each period's end.",
        ["Total", None, None, sum(row[3] for row in rows), None, sum(row[5] for row in rows)],
    )
