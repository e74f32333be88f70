"""Spot rates from the par yields of coupon bonds."""

from collections.abc import Mapping

import numpy as np

from ledger.money import significant


def spot_rates(par_yields: Mapping[float, float], coupon_months: int = 6) -> dict[float, float]:
    """Annual effective spot rates by months, at each bill's term and at every coupon date.

    Par yields are linear between the quoted terms, and flat before the first.
    """
    quoted = sorted(par_yields)
    # A bill pays once, and its bond-equivalent yield is simple interest.
    factors = {m: 1 / (1 + par_yields[m] * m / 12) for m in quoted if m < coupon_months}
    coupon_dates = range(coupon_months, int(quoted[-1]) + 1, coupon_months)
    yields = np.interp(coupon_dates, quoted, [par_yields[m] for m in quoted])
    annuity = 0.0
    for months, par_yield in zip(coupon_dates, yields.tolist(), strict=True):
        # The bond is worth par: 1 = coupon * (earlier factors) + (1 + coupon) * this factor.
        coupon = par_yield / (12 // coupon_months)
        factors[months] = (1 - coupon * annuity) / (1 + coupon)
        if factors[months] <= 0:
            raise ValueError(
                f"the yields leave no positive price at {significant(months / 12)} years"
            )
        annuity += factors[months]
    return {months: factor ** (-12 / months) - 1 for months, factor in factors.items()}
