"""The API in this process, on IASB Illustrative Example 1, with a token for each role."""

from fastapi.testclient import TestClient

from ifrs17.web.app import create_app
from ifrs17.web.service import Service
from tests.support.books import START, Y1, Y2, event, setting

PEOPLE = {"rita": "reader", "pat": "preparer", "ann": "approver", "abe": "approver"}


def yearly(kind, amount):
    return {"type": kind, "start": Y1, "every": "year", "amounts": [amount] * 3}


def premium(amount, date=Y2, **fields):
    return event("premium_received", date, contract="C", amount=amount, **fields)


def adjustment(amount=50, **fields):
    terms = {"group": "G", "component": "lic_pv", "account": "incurred_claims"}
    return event("adjustment_posted", Y1, **terms, amount=amount, reason="Late storm", **fields)


def reversal(**which):
    return event("event_reversed", Y2, reason="Wrong", **which)


BOOK = [
    event("policy_adopted", START, policy={"period": "year"}),
    *setting(rate=0.05),
    event(
        "contract_recognised",
        START,
        contract="C",
        portfolio="P",
        group="G",
        coverage_start=START,
        coverage_end="2023-12-31",
        estimates=[
            {"type": "premium", "start": START, "amounts": [900]},
            yearly("claim", 200),
            yearly("risk_adjustment", 40),
            yearly("coverage_units", 100),
        ],
    ),
    premium(900, START),
    event("claim_incurred", Y1, claim="K1", contract="C", amount=200),
    event("claim_paid", Y1, claim="K1", amount=200),
]


class Server:
    def __init__(self, db):
        self.db = db
        self.service = Service(db)
        self.app = create_app(self.service, pages=False)
        self.tokens = {name: self.service.tokens.add(name, role) for name, role in PEOPLE.items()}
        self.rita, self.pat, self.ann, self.abe = map(self.client, self.tokens.values())
        assert self.append(*BOOK).json()["added"] == len(BOOK)

    def client(self, token=None):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return TestClient(self.app, headers=headers, follow_redirects=False)

    def append(self, *events, key=None, **params):
        headers = {"Idempotency-Key": key} if key else {}
        return self.pat.post("/v1/events", json=events, params=params, headers=headers)

    def propose(self, date=Y1):
        response = self.pat.post("/v1/closes", json={"date": date})
        assert response.status_code == 202, response.text
        return response.json()["id"]

    def approve(self, id):
        return self.ann.post(f"/v1/approvals/{id}/approve")

    def close_through(self, date=Y1):
        assert self.approve(self.propose(date)).json()["status"] == "approved"

    def added(self):
        """The events since the book."""
        return self.rita.get("/v1/events", params={"after": len(BOOK)}).json()["events"]

    def rows(self, report, **params):
        return self.rita.get(f"/v1/reports/{report}", params=params).json()["rows"]

    def close(self):
        self.service.close()


def faults(response, status=422):
    assert response.status_code == status, response.text
    return [(problem["item"], problem["field"]) for problem in response.json()["problems"]]
