"""Small books whose figures can be worked out by hand."""

import json


def example_1():
    """IASB Example 1 and its first year. By years:

    The claims are worth 200 x (1/1.05 + 1/1.05^2 + 1/1.05^3) = 544.65, so the CSM starts at
    900 - 544.65 - 120 = 235.35. It accretes 11.77 and releases a third, 82.37, to close at 164.75.
    Revenue is 200 + 40 + 82.37, and finance is 5% x (544.65 + 235.35) = 39.00.
    """

    def yearly(type, amount):
        return {"type": type, "start": "2021-12-31", "every": "year", "amounts": [amount] * 3}

    start, end = {"date": "2021-01-01"}, {"date": "2021-12-31"}
    portfolio = {"portfolio": "term", "model": "gmm", "currency": "EUR", "curve": "flat"}
    return [
        {"type": "curve_published", **start, "curve": "flat", "rates": {"1": 0.05}},
        {"type": "portfolio_defined", **start, **portfolio},
        {
            "type": "contract_recognised",
            **start,
            "contract": "C1",
            "portfolio": "term",
            "group": "G1",
            "coverage_start": "2021-01-01",
            "coverage_end": "2023-12-31",
            "estimates": [
                {"type": "premium", "start": "2021-01-01", "amounts": [900]},
                yearly("claim", 200),
                yearly("risk_adjustment", 40),
                yearly("coverage_units", 100),
            ],
        },
        {"type": "premium_received", **start, "contract": "C1", "amount": 900},
        {"type": "claim_incurred", **end, "claim": "K1", "contract": "C1", "amount": 200},
        {"type": "claim_paid", **end, "claim": "K1", "amount": 200},
    ]


def paa(name, premium, *, currency="EUR", start="2021-01-01", end="2021-12-31", group=None):
    """One paid-up contract with no claims, on a nil curve. `paa_earning=months` earns it evenly."""
    day = {"date": start}
    return [
        {"type": "curve_published", **day, "curve": f"nil {name}"[:200], "rates": {"1": 0}},
        {
            "type": "portfolio_defined",
            **day,
            "portfolio": name,
            "model": "paa",
            "currency": currency,
            "curve": f"nil {name}"[:200],
        },
        {
            "type": "contract_recognised",
            **day,
            "contract": name,
            "portfolio": name,
            "group": group or name,
            "coverage_start": start,
            "coverage_end": end,
            "estimates": [{"type": "premium", "start": start, "amounts": [premium]}],
        },
        {"type": "premium_received", **day, "contract": name, "amount": premium},
    ]


def write(path, events):
    path.write_text("".join(json.dumps(event) + "\n" for event in events), encoding="utf-8")
    return str(path)


def cells(page, label):
    """The figures on the first line of a page that has this label."""
    for line in page.splitlines() if isinstance(page, str) else page:
        if f"{line.strip()}  ".startswith(f"{label}  "):
            return line.strip().removeprefix(label).split()
    raise AssertionError(f"no line is labelled {label!r} in:\n{page}")
