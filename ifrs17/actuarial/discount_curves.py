"""Discount curves built from others: bottom-up (B80), top-down (B81) and blended."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ifrs17.actuarial.given import refuse, stated
from ifrs17.actuarial.result import Figure, Heading, Result, Step
from ledger.money import significant
from projections.basis.clock import Floats
from projections.basis.curves import Curve

# The illustrative framework of Cai, Dong and Lee (CAS, 2025).
BUCKETS = {
    "fully-illiquid": 1.0,
    "relatively-illiquid": 0.75,
    "relatively-liquid": 0.5,
    "most-liquid": 0.0,
}
TERM = Heading("term", "text", "Years")
RATE = Heading("rate", "rate", "Spot rate")


class Source(NamedTuple):
    """A curve or a spread by term, and what the audit trail says of it."""

    curve: Curve
    origin: Any

    @staticmethod
    def flat(rate: float) -> "Source":
        return Source(Curve(np.array([1.0]), np.array([rate])), rate)


def by_bucket(risk_free: Source, spread: Source, share: float, bucket: str | None) -> Result:
    terms = _terms(risk_free, spread)
    base, reference = risk_free.curve.spot(terms), spread.curve.spot(terms)
    premium = np.maximum(0, share * reference)
    return curve_result(
        "Bottom-up, with a share of a reference illiquidity spread (B80)",
        stated(risk_free=risk_free.origin, spread=spread.origin, illiquidity=share, bucket=bucket),
        {"risk_free": base, "reference_spread": reference, "illiquidity_premium": premium},
        terms,
        base + premium,
        f"Premium = max(0, {significant(share * 100)}% x reference spread). "
        "Rate = risk free + premium.",
        _held_flat(terms, {"risk-free curve": risk_free, "spread": spread}),
    )


def by_covered_bonds(risk_free: Source, bonds: Source, share: float, bucket: str | None) -> Result:
    terms = _terms(risk_free, bonds)
    base = risk_free.curve.spot(terms)
    # Where no bond is quoted the spread is held, since holding the yield would add the slope.
    quoted = np.clip(terms, bonds.curve.terms[0], bonds.curve.terms[-1])
    spread = bonds.curve.spot(quoted) - risk_free.curve.spot(quoted)
    premium = np.maximum(0, share * spread)
    notes = _held_flat(terms, {"risk-free curve": risk_free})
    if (quoted != terms).any():
        notes.append("Outside the covered bonds' terms, the nearest term's spread is held.")
    return curve_result(
        "Bottom-up, with the spread of covered bonds (B80)",
        stated(
            risk_free=risk_free.origin, covered_bonds=bonds.origin, illiquidity=share, bucket=bucket
        ),
        {"risk_free": base, "covered_bond_spread": spread, "illiquidity_premium": premium},
        terms,
        base + premium,
        "Spread = covered bond yield - risk free. "
        f"Premium = max(0, {significant(share * 100)}% x spread). Rate = risk free + premium.",
        notes,
    )


def top_down(reference: Source, deductions: Mapping[str, Source]) -> Result:
    terms = _terms(reference, *deductions.values())
    yields = reference.curve.spot(terms)
    taken = {name: source.curve.spot(terms) for name, source in deductions.items()}
    named = {name.replace("_", " "): source for name, source in deductions.items()}
    return curve_result(
        "Top-down, from a reference portfolio (B81, B83)",
        {"reference": reference.origin} | {n: source.origin for n, source in deductions.items()},
        {"reference_yield": yields, **taken},
        terms,
        yields - np.sum(list(taken.values()), axis=0),
        f"Rate = reference yield - {' - '.join(named)}.",
        _held_flat(terms, {"reference yield": reference, **named}),
    )


def blended(parts: Sequence[tuple[Source, float]]) -> Result:
    total = sum(weight for _, weight in parts)
    if abs(total - 1) > 1e-9:
        refuse("weights", f"add up to {significant(total * 100, 10)}%", "Make them add up to 100%")
    origins = [source.origin for source, _ in parts if not _is_flat(source)]
    if any(origins.count(origin) > 1 for origin in origins):
        remedy = "Import each currency's curve, and give each as journal:NAME"
        refuse("weights", "name one curve twice", remedy)
    terms = _terms(*(source for source, _ in parts))
    spots = {f"curve_{n}": source.curve.spot(terms) for n, (source, _) in enumerate(parts, 1)}
    weights = [weight for _, weight in parts]
    sum_of = " + ".join(
        f"{significant(weight * 100)}% x curve {n}" for n, weight in enumerate(weights, 1)
    )
    return curve_result(
        "Blended across currencies, by their shares of the cash flows",
        {f"curve_{n}": {"source": s.origin, "weight": w} for n, (s, w) in enumerate(parts, 1)},
        spots,
        terms,
        np.average(list(spots.values()), axis=0, weights=weights),
        f"Rate = {sum_of}.",
        _held_flat(terms, {f"curve {n}": source for n, (source, _) in enumerate(parts, 1)}),
    )


def curve_result(
    method: str,
    inputs: Mapping[str, Any],
    columns: Mapping[str, Any],
    terms: Floats,
    rates: Floats,
    how: str,
    notes: Sequence[str],
    figures: Sequence[Figure] = (),
) -> Result:
    if not (rates > -1).all():
        refuse(None, "The inputs give a rate of -100% or less", "Check their units")
    headings = [TERM, *(Heading(name, "rate") for name in columns), RATE]
    cells = [np.asarray(column).tolist() for column in (terms, *columns.values(), rates)]
    step = Step(
        "rates", "Annual effective spot rates", headings, list(zip(*cells, strict=True)), how
    )
    last = Figure("last_term", float(terms[-1]), "text", "Last term, in years")
    return Result("Discount curve", method, inputs, [*figures, last], [step], notes, summary=step)


def _is_flat(source: Source) -> bool:
    return isinstance(source.origin, float)


def _terms(first: Source, *others: Source) -> Floats:
    sources = [source for source in (first, *others) if not _is_flat(source)] or [first]
    return np.unique(np.concatenate([source.curve.terms for source in sources]))


def _held_flat(terms: Floats, sources: Mapping[str, Source]) -> list[str]:
    return [
        f"The {name} ends at {significant(source.curve.terms[-1])} years, and is held flat beyond."
        for name, source in sources.items()
        if not _is_flat(source) and source.curve.terms[-1] < terms[-1]
    ]
