"""Appends that a journal may or may not take: its own events, spoilt in many ways."""

import datetime as dt

BUCKETS = ("onerous", "profitable", "remaining", "net_gain", "net_cost")
SHIFTS = (-400, -120, -20, -1, 0, 0, 1, 20, 120, 400)


def shifted(day, days):
    return str(dt.date.fromisoformat(day) + dt.timedelta(days))


class Spoiler:
    """`records` are those that stand. Each way gives a few events, or fails for want of any."""

    def __init__(self, rng, records):
        self.rng, self.records = rng, records

    def events(self):
        ways = [getattr(self, name) for name in dir(self) if name.startswith("way_")]
        while True:
            try:
                return [e for way in self.rng.choices(ways, k=self.pick(1, 1, 2)) for e in way()]
            except IndexError:
                continue

    def pick(self, *values):
        return self.rng.choice(values)

    def record(self, *types):
        return self.pick(*(r for r in self.records if r.body["type"] in types))

    def contract(self):
        return self.record("contract_recognised").body

    def name(self):
        return f"new-{self.rng.randrange(10**9)}"

    def near(self, body):
        day = self.pick(*(body[f] for f in ("date", "coverage_start", "coverage_end") if f in body))
        return shifted(day, self.pick(*SHIFTS))

    def target(self, body):
        if self.pick(True, False):
            return {"contract": body["contract"]}
        return {"group": self.group(body)}

    def group(self, body):
        buckets = BUCKETS[2:] if body["type"] == "treaty_recognised" else BUCKETS[:3]
        return body.get("group") or f"{body['portfolio']}/{body['date'][:4]}/{self.pick(*buckets)}"

    def event(self, kind, body, **fields):
        return {"type": kind, "date": self.near(body), "id": self.name(), **fields}

    def reversal(self, record):
        target = self.pick({"event": record.id}, {"seq": record.seq})
        return self.event("event_reversed", record.body, reason="Wrong", **target)

    def series(self, kind, day):
        amounts = self.pick([], [0], [100], [100], [10**7])
        return {"type": kind, "start": shifted(day, self.pick(0, 90)), "amounts": amounts}

    def changed(self, contract):
        """The contract on other dates, in another group or bucket, or with other units."""
        contract, days = dict(contract), self.pick(*SHIFTS)
        for field in self.pick((), ("date",), ("date", "coverage_start", "coverage_end")):
            contract[field] = shifted(contract[field], days)
        kind = self.pick(None, None, "coverage_units", "claim", "premium")
        contract["estimates"] = [s for s in contract["estimates"] if s["type"] != kind]
        if kind and self.pick(True, False):
            contract["estimates"].append(self.series(kind, contract["coverage_end"]))
        if self.rng.random() < 0.25:
            contract["group"] = self.group(self.contract())
        return contract | {"id": self.name()}

    def way_of_a_further_contract(self):
        return [self.changed(self.contract()) | {"contract": self.name()}]

    way_of_another_further_contract = way_of_a_further_contract

    def way_of_a_replacement(self):
        record = self.record("contract_recognised")
        return [self.reversal(record), self.changed(record.body)]

    def way_of_a_reversal(self):
        return [self.reversal(self.pick(*self.records))]

    def way_of_a_contract_taken_out(self):
        name = self.contract()["contract"]
        claims = {r.body.get("claim") for r in self.records if r.body.get("contract") == name}
        return [
            self.reversal(r)
            for r in self.records
            if r.body.get("contract") == name or r.body.get("claim", "") in claims
        ]

    def way_of_a_repeat(self):
        body = self.pick(*self.records).body
        return [body | {"id": self.name(), "date": self.near(body)}]

    def way_of_a_wrong_name(self):
        body, other = (self.pick(*self.records).body for _ in range(2))
        field = self.pick(*(f for f in ("contract", "claim", "group", "from_claim") if f in body))
        return [body | {"id": self.name(), field: other.get(field, "unknown")}]

    def way_of_an_ending(self):
        contract = self.contract()
        ending = self.event("contract_cancelled", contract, contract=contract["contract"])
        return [ending | self.pick({}, {"date": contract["date"]})]

    def way_of_a_modification(self):
        old, new = self.contract(), self.contract()
        names = {"contract": old["contract"], "replaced_by": new["contract"]}
        modified = self.event("contract_modified", new, notional_premium=100, **names)
        return [modified | {"date": self.pick(new["date"], new["coverage_start"])}]

    def way_of_an_extension(self):
        contract = self.contract()
        end = shifted(contract["coverage_end"], 500)
        fields = {"contract": contract["contract"], "estimates": [], "coverage_end": end}
        return [self.event("contract_endorsed", contract, **fields)]

    def way_of_an_update(self):
        body = self.record("contract_recognised", "treaty_recognised").body
        kind = self.pick("coverage_units", "claim", "premium", "investment_component")
        estimates = [self.series(kind, body["coverage_end"])]
        update = self.event("assumptions_updated", body, estimates=estimates, **self.target(body))
        more = {"units_provided": 1}, {"follows": self.group(self.contract())}
        return [update | self.pick({}, {}, {"date": body["date"]}, *more)]

    def way_of_cash(self):
        body = self.record("contract_recognised", "treaty_recognised").body
        kinds = "premium_received", "acquisition_cost_paid", "expense_paid", "premium_refunded"
        kind = self.pick(*kinds) if body["type"] == "contract_recognised" else None
        cash = self.event(kind or "reinsurance_premium_paid", body, amount=50, **self.target(body))
        foreign = {} if kind == "premium_refunded" else {"currency": self.pick("USD", "CHF")}
        return [cash | self.pick({}, {}, foreign)]

    def way_of_a_claim(self):
        contract, name = self.contract(), self.name()
        claim = self.event("claim_incurred", contract, claim=name, amount=80)
        bulk = [r.body["claim"] for r in self.records if r.body["type"] == "claim_incurred"]
        claim |= self.target(contract) | self.pick({}, {}, *({"from_claim": b} for b in bulk[-1:]))
        paid = {"type": "claim_paid", "date": claim["date"], "claim": name, "amount": 30}
        return self.pick([claim], [claim, paid])

    def way_of_a_payment(self):
        claim = self.record("claim_incurred").body
        return [self.event("claim_paid", claim, claim=claim["claim"], amount=self.pick(5, -5))]

    def way_of_a_recovery(self):
        claim, treaty = self.record("claim_incurred").body, self.record("treaty_recognised").body
        kind = self.pick("recovery_received", "recovery_received", "recovery_incurred")
        recovery = self.event(kind, claim, claim=claim["claim"], amount=5)
        recovery["date"] = max(recovery["date"], claim["date"], treaty["date"])
        is_named = kind == "recovery_incurred" or self.pick(True, False)
        return [recovery | ({"contract": treaty["contract"]} if is_named else {})]

    way_of_another_recovery = way_of_a_recovery

    def way_of_an_asset(self):
        contract = self.contract()
        where = {"group": self.group(contract), "date": shifted(contract["date"], -30)}
        cost = self.event("acquisition_cost_paid", contract, amount=40) | where
        test = {"type": "acquisition_asset_tested", "portfolio": contract["portfolio"]}
        return [cost, test | where | {"expected_net_inflow": 10, "date": contract["date"]}]
