"""Portfolios that can be replayed apart: p0, p2 and so on under the PAA, and the rest not."""


def events(portfolios):
    yield {"type": "curve_published", "date": "2020-12-31", "curve": "eur", "rates": {"1": 0.03}}
    for number in range(portfolios):
        name, premium, day = f"p{number}", 1000 + 10 * number, {"date": "2021-01-01"}
        yield day | {
            "type": "portfolio_defined",
            "portfolio": name,
            "model": "gmm" if number % 2 else "paa",
            "currency": "EUR",
            "curve": "eur",
        }
        yield day | {
            "type": "contract_recognised",
            "contract": name,
            "portfolio": name,
            "coverage_start": "2021-01-01",
            "coverage_end": "2021-12-31",
            "estimates": [
                {"type": "premium", "start": "2021-01-01", "amounts": [premium]},
                {"type": "claim", "start": "2021-03-31", "every": "quarter", "amounts": [200] * 4},
            ],
        }
        yield day | {"type": "premium_received", "contract": name, "amount": premium}
