"""Tests of a contract's terms: direct participation (B101) and significant insurance risk (B18)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ifrs17.actuarial.given import refuse
from ifrs17.actuarial.result import Figure, Heading, Result, Step
from projections.basis.clock import Floats

# So that exactly 10% is not failed by the last bit of a float.
_EDGE = 1e-12


class Scenarios(NamedTuple):
    """Present values over the life of the group."""

    names: list[str]
    probabilities: Floats
    underlying: Floats
    policyholder: Floats


def vfa_eligibility(
    cases: Scenarios, pool: str | None, share: float, variation: float, inputs: dict[str, Any]
) -> Result:
    weights = cases.probabilities
    earned, paid = float(weights @ cases.underlying), float(weights @ cases.policyholder)
    moves, changes = cases.underlying - earned, cases.policyholder - paid
    spread, scatter = float(weights @ moves**2), float(weights @ changes**2)
    if np.ptp(cases.underlying[weights > 0]) == 0:
        refuse("scenarios", "all have the same return", "Give two or more that differ")
    if earned <= 0:
        message = "have an expected return of nil or less, of which no share can be taken"
        refuse("scenarios", message, "Give real-world scenarios over the group's whole life")
    together = float(weights @ (moves * changes))
    slope = together / spread
    is_fixed = np.ptp(cases.policyholder[weights > 0]) == 0
    explained = 0.0 if is_fixed else together**2 / (spread * scatter)
    tests: list[tuple[Any, ...]] = [
        ("(a) a clearly identified pool", None, None, True if pool else None),
        *(
            (name, found, limit, found >= limit - _EDGE)
            for name, found, limit in (
                ("(b) share of the returns", paid / earned, share),
                ("(c) change in returns passed on", slope, variation),
                ("(c) change in payments explained", explained, variation),
            )
        ),
    ]
    passes = all(test[3] for test in tests[1:])
    eligible = (True if pool else None) if passes else False
    verdict = {True: "pass", False: "fail", None: "pass, if there is a pool"}[eligible]
    figures = [
        Figure("result", verdict, "text"),
        Figure("eligible", eligible, "text"),
        Figure("share_of_returns", paid / earned, "ratio"),
        Figure("passed_on", slope, "ratio"),
        Figure("explained", explained, "ratio"),
    ]
    headings = [Heading("test", "text"), Heading("found", "ratio"), Heading("threshold", "ratio")]
    columns = [Heading("scenario", "text"), Heading("probability", "ratio")]
    columns += [Heading("underlying_return"), Heading("policyholder_return")]
    rows = list(zip(cases.names, *(each.tolist() for each in cases[1:]), strict=True))
    working = [
        Step(
            "tests",
            "Paragraph B101",
            [*headings, Heading("passes", "text")],
            tests,
            "The share is expected over expected. Passed on and explained are the slope and the "
            "R squared of the policyholders' return on the items' return, weighted by probability.",
        ),
        Step("scenarios", "Scenarios", columns, rows, total=("Expected", 1.0, earned, paid)),
    ]
    notes = ["The standard gives no figure for substantial: the thresholds are the entity's own."]
    notes += [] if pool else ["Name the pool that the contract's terms identify, to meet B101(a)."]
    title = "Eligibility for the variable fee approach (IFRS 17.B101)"
    method = "probability-weighted present values over the scenarios (B107, B108)"
    return Result(title, method, inputs, figures, working, notes)


def insurance_risk(
    with_event: Sequence[float], without: Sequence[float], threshold: float, inputs: dict[str, Any]
) -> Result:
    rows = []
    for number, (paid, otherwise) in enumerate(zip(with_event, without, strict=True), 1):
        more = paid - otherwise
        rate = more / otherwise if otherwise else None
        significant = more > 0 and (rate is None or rate >= threshold - _EDGE)
        rows.append((number, paid, otherwise, more, rate, significant))
    rates = [row[4] for row in rows if row[4] is not None]
    figures = [
        Figure("significant", any(row[5] for row in rows), "text"),
        Figure("additional_benefit_rate", max(rates, default=None), "ratio"),
        Figure("threshold", threshold, "ratio"),
    ]
    headings = [Heading("scenario", "count"), Heading("with_event"), Heading("without_event")]
    headings += [Heading("additional"), Heading("rate", "ratio"), Heading("significant", "text")]
    how = "The rate is the additional amount over what is paid without the event."
    notes = [
        "One scenario with commercial substance is enough, however unlikely (B18). The issuer must "
        "also be able to make a loss in one (B19), which is not tested here."
    ]
    title = "Significant insurance risk (IFRS 17.B17-B23)"
    working = [Step("scenarios", "Scenarios", headings, rows, how)]
    return Result(title, "the additional benefit rate", inputs, figures, working, notes)
