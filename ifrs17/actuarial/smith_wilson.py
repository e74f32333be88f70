"""Smith-Wilson extrapolation of zero-coupon rates to an ultimate forward rate (B82(c))."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ifrs17.actuarial.discount_curves import TERM, Source, curve_result
from ifrs17.actuarial.given import refuse, stated
from ifrs17.actuarial.result import Figure, Heading, Result, Step
from ledger.money import significant
from projections.basis.clock import Floats

BASIS_POINT = 1e-4
LOWEST_ALPHA, HIGHEST_ALPHA = 0.05, 1.0


@dataclass(frozen=True, eq=False)
class Fit:
    terms: Floats
    rates: Floats
    ufr: float
    alpha: float

    @cached_property
    def weights(self) -> Floats:
        """With them, the price at t is (1 + ufr)^-t times 1 + sum of weight x H(t, term)."""
        excess = ((1 + self.ufr) / (1 + self.rates)) ** self.terms - 1
        return np.asarray(np.linalg.solve(self._heart(self.terms), excess), dtype=np.float64)

    def prices(self, terms: Floats) -> Floats:
        return np.asarray((1 + self.ufr) ** -terms * (1 + self._heart(terms) @ self.weights))

    def gap(self, term: float) -> float:
        """How far the forward intensity lies from the ultimate one, beyond the last liquid term."""
        at = np.array([term])
        slope = self.alpha * self._decay(at) @ self.weights
        return float(abs(slope / (1 + self._heart(at) @ self.weights))[0])

    def _heart(self, terms: Floats) -> Floats:
        return np.asarray(self.alpha * np.minimum.outer(terms, self.terms) - self._decay(terms))

    def _decay(self, terms: Floats) -> Floats:
        """exp(-alpha x longer) x sinh(alpha x shorter), in a form that cannot overflow."""
        apart, added = np.subtract.outer(terms, self.terms), np.add.outer(terms, self.terms)
        return np.asarray((np.exp(-self.alpha * abs(apart)) - np.exp(-self.alpha * added)) / 2)


def smith_wilson(
    source: Source,
    *,
    ufr: float,
    last_liquid: float,
    alpha: float | None,
    convergence: float | None,
    to: int,
) -> Result:
    given = source.curve
    liquid = given.terms <= last_liquid
    if last_liquid not in given.terms:
        before = given.terms[liquid][-1] if liquid.any() else given.terms[0]
        remedy = f"Give one of its terms, such as {significant(before)}"
        refuse("last_liquid", f"the curve has no rate at {significant(last_liquid)} years", remedy)
    if to <= last_liquid:
        refuse(
            "to",
            f"{to} is not beyond the last liquid term",
            f"Give more than {significant(last_liquid)}",
        )
    point = max(last_liquid + 40, 60) if convergence is None else last_liquid + convergence
    fit = Fit(given.terms[liquid], given.rates[liquid], ufr, alpha or LOWEST_ALPHA)
    if alpha is None:
        fit = _converging(fit, point)
    terms = np.union1d(fit.terms, np.arange(1.0, to + 1))
    prices = fit.prices(terms)
    if not (prices > 0).all():
        term = significant(terms[prices <= 0][0])
        message = f"{significant(fit.alpha)} leaves no positive price at {term} years"
        refuse("alpha", message, "Give a higher one, or check the ultimate forward rate")
    rates = prices ** (-1 / terms) - 1
    forwards = (np.append(1, prices[:-1]) / prices) ** (1 / np.diff(terms, prepend=0)) - 1
    known = dict(zip(given.terms.tolist(), given.rates.tolist(), strict=True))
    result = curve_result(
        "Smith-Wilson extrapolation (B82(c))",
        stated(
            curve=source.origin,
            ufr=ufr,
            last_liquid=last_liquid,
            alpha=alpha,
            convergence=point - last_liquid,
            to=to,
        ),
        {"given": [known.get(term) for term in terms.tolist()], "forward": forwards},
        terms,
        rates,
        f"The curve passes through every given rate up to {significant(last_liquid)} years. "
        "Later ones are shown only to compare. Each forward rate runs from the term above.",
        []
        if alpha
        else ["Alpha is the lowest from 0.05 that leaves a gap of one basis point or less."],
        [
            Figure("ufr", ufr, "rate", "Ultimate forward rate"),
            Figure("alpha", fit.alpha, "number"),
            Figure("convergence_point", point, "text", "Convergence point, in years"),
            Figure("convergence_gap", fit.gap(point), "rate", "Forward rate's gap there"),
        ],
    )
    weights = Step(
        "weights",
        "The fit",
        [TERM, Heading("given", "rate"), Heading("weight", "number")],
        np.column_stack((fit.terms, fit.rates, fit.weights)).tolist(),
        "Price(t) = (1 + ufr)^-t x (1 + sum of weight x H(t, term)), where H(t, u) = "
        "alpha x min(t, u) - exp(-alpha x max(t, u)) x sinh(alpha x min(t, u)).",
    )
    return replace(result, working=[weights, *result.working])


def _converging(fit: Fit, point: float) -> Fit:
    def converges(alpha: float) -> bool:
        return replace(fit, alpha=alpha).gap(point) <= BASIS_POINT

    # The gap need not fall steadily, so the first crossing is found before it is narrowed.
    steps = np.linspace(LOWEST_ALPHA, HIGHEST_ALPHA, 96).tolist()
    high = next((alpha for alpha in steps if converges(alpha)), None)
    if high is None:
        message = (
            f"no alpha up to {significant(HIGHEST_ALPHA)} converges by {significant(point)} years"
        )
        refuse("convergence", message, "Give a longer period, or give alpha")
    low = max(high - 0.01, LOWEST_ALPHA)
    while high - low > 1e-9:
        middle = (low + high) / 2
        low, high = (low, middle) if converges(middle) else (middle, high)
    return replace(fit, alpha=high)
