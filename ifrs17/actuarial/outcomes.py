"""How the outcome may differ from the reserve: a fitted distribution, or simulations."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Protocol

import numpy as np

from ifrs17.actuarial.given import refuse
from ifrs17.actuarial.reserving import Reserves
from ledger.money import significant
from projections.basis.clock import Floats

UNSTABLE = 5
_STANDARD = NormalDist()
# Fixed, because the seed gives the same draws only in batches of the same size.
_CELLS_A_BATCH = 500_000


class Outcomes(Protocol):
    @property
    def error(self) -> float: ...

    def quantile(self, level: float) -> float: ...

    def tail_mean(self, level: float) -> float: ...

    def level_of(self, outcome: float) -> float: ...


@dataclass(frozen=True)
class Normal:
    mean: float
    error: float

    def quantile(self, level: float) -> float:
        return self.mean + self.error * _STANDARD.inv_cdf(level)

    def tail_mean(self, level: float) -> float:
        return self.mean + self.error * _STANDARD.pdf(_STANDARD.inv_cdf(level)) / (1 - level)

    def level_of(self, outcome: float) -> float:
        return _STANDARD.cdf((outcome - self.mean) / self.error)


@dataclass(frozen=True)
class Lognormal:
    mean: float
    error: float

    @property
    def sigma(self) -> float:
        return math.sqrt(math.log1p((self.error / self.mean) ** 2))

    @property
    def mu(self) -> float:
        return math.log(self.mean) - self.sigma**2 / 2

    def quantile(self, level: float) -> float:
        return math.exp(self.mu + self.sigma * _STANDARD.inv_cdf(level))

    def tail_mean(self, level: float) -> float:
        return self.mean * _STANDARD.cdf(self.sigma - _STANDARD.inv_cdf(level)) / (1 - level)

    def level_of(self, outcome: float) -> float:
        return _STANDARD.cdf((math.log(outcome) - self.mu) / self.sigma)


@dataclass(frozen=True, eq=False)
class Simulated:
    """`outcomes` are moved by `shift`, so that their mean is the chain ladder's reserve."""

    outcomes: Floats
    shift: float
    scale: float
    errors: Floats

    @property
    def error(self) -> float:
        return float(self.outcomes.std(ddof=1))

    def quantile(self, level: float) -> float:
        if len(self.outcomes) * (1 - level) < 10 - 1e-9:
            message = f"leave fewer than 10 outcomes beyond {significant(level * 100)}%"
            refuse("simulations", message, f"Give {math.ceil(round(10 / (1 - level), 6))} or more")
        return float(np.quantile(self.outcomes, level))

    def tail_mean(self, level: float) -> float:
        return float(self.outcomes[self.outcomes >= self.quantile(level)].mean())

    def level_of(self, outcome: float) -> float:
        return float((self.outcomes <= outcome).mean())


def bootstrap(reserves: Reserves, simulations: int, seed: int) -> Simulated:
    """England and Verrall's over-dispersed Poisson bootstrap, with gamma process error.

    The package's sampler is not used: it reads uninitialised memory at a triangle's corners, and
    takes a seed of 0 for none, so an auditor could not count on repeating it.
    """
    paid = reserves.paid
    known = np.isfinite(paid.values)
    fitted = np.where(known, np.outer(paid.latest + reserves.reserves, reserves.pattern), 0)
    spread = np.sqrt(abs(fitted))
    used = spread > 1e-7 * spread.max()
    residuals = (np.diff(paid.values, prepend=0) - fitted)[used] / spread[used]
    freedom = len(residuals) - (used.any(axis=0).sum() + used.any(axis=1).sum() - 1)
    scale = float((residuals**2).sum() / freedom) if freedom > 0 else 0
    if not scale:
        refuse(None, "has too little variation to resample", "Use the mack method", paid.source)
    pool = (residuals - residuals.mean()) * math.sqrt(len(residuals) / freedom)
    # NumPy promises that this generator's draws never change.
    random = np.random.RandomState(seed)
    size = max(_CELLS_A_BATCH // known.size, 1)
    batches = []
    for start in range(0, simulations, size):
        draws = random.choice(pool, (min(size, simulations - start), *known.shape))
        totals = (fitted + draws * spread).cumsum(axis=2)
        projected, unpaid = np.zeros(totals.shape[:2]), np.zeros(totals.shape[:2])
        for age in range(known.shape[1] - 1):
            passed, last = known[:, age + 1], paid.ages == age
            factors = totals[:, passed, age + 1].sum(axis=1) / totals[:, passed, age].sum(axis=1)
            projected[:, last] = totals[:, last, age]
            expected = projected * (factors[:, None] - 1)
            projected += expected
            unpaid += np.sign(expected) * random.gamma(abs(expected) / scale, scale)
        batches.append(unpaid)
    by_origin = np.concatenate(batches)
    outcomes = by_origin.sum(axis=1)
    if not outcomes.std() <= UNSTABLE * reserves.error:
        # Some resampled totals came near nil, and their factors swamp the rest.
        message = f"is too thin to resample: the error is over {UNSTABLE} times Mack's"
        refuse(None, message, "Use the mack method", paid.source)
    shift = reserves.reserve - float(outcomes.mean())
    return Simulated(outcomes + shift, shift, scale, by_origin.std(axis=0, ddof=1))
