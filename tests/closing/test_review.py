import pytest

from tests.closing.support import FIRST_YEAR, LATE_CLAIM, SECOND_YEAR, YEARLY, reverse
from tests.support import books as b
from tests.support.books import Y1, Y2

FRESH = [b.curve(0, Y1), b.curve(0, Y2)]
WRITTEN = [YEARLY, *b.setting(), b.term(), *FRESH]


def found(ledger, *events, day=Y1, check=None):
    ledger.append(list(events))
    rows = ledger.close(day, dry_run=True).checks.itertuples()
    return [(row.check, row.message) for row in rows if check in (None, row.check)]


def test_books_that_went_as_expected_raise_nothing(memory):
    assert found(memory, *FIRST_YEAR, *FRESH) == []


@pytest.mark.parametrize(("dated", "stale"), [("2021-11-26", False), ("2021-11-25", True)])
def test_a_stale_curve(memory, dated, stale):
    finding = ("stale_curve", f"Curve 'c' was last published on {dated}")
    assert found(memory, *FIRST_YEAR, b.curve(0, dated)) == [finding] * stale


def test_stale_estimates(memory):
    claim = b.incurred(10, "2021-06-01", "old", payments=b.due(10, start="2025-01-01"))
    events = [*WRITTEN, b.received(900), claim]
    assert found(memory, *events, day=Y2, check="stale_estimates") == [
        ("stale_estimates", "The remaining coverage: nothing new since 2021-01-01"),
        ("stale_estimates", "Incurred claims: nothing new since 2021-06-01"),
    ]
    news = b.update(Y2, b.claims(190, start=b.Y3)), b.reestimated(9, Y2, "old")
    assert found(memory, *news, day=Y2, check="stale_estimates") == []


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_an_expected_premium_with_no_actual(memory, model):
    events = YEARLY, *b.setting(model), b.term()
    finding = ("premiums_missing", "EUR 900.00 was expected, and none received")
    assert found(memory, *events, check="premiums_missing") == [finding]


def test_a_premium_paid_ahead_is_not_missing(memory):
    contract = b.contract(b.premiums(300, 300, 300))
    events = YEARLY, *b.setting(), contract, b.received(600)
    assert found(memory, *events, day=Y2, check="premiums_missing") == []


@pytest.mark.parametrize(
    ("premium", "claim", "messages"),
    [
        (810, 250, []),
        (809, 200, ["Premiums received are EUR 809.00 against EUR 900.00 expected"]),
        (900, 251, ["Claims incurred are EUR 251.00 against EUR 200.00 expected"]),
    ],
)
def test_large_variances(memory, premium, claim, messages):
    findings = found(memory, *WRITTEN, b.received(premium), *b.settled(claim))
    assert findings == [("large_variance", message) for message in messages]


def test_a_large_change_in_earlier_claims(memory):
    events = [*WRITTEN, b.received(900), b.incurred(200), b.reestimated(230, Y2), *SECOND_YEAR]
    finding = ("large_variance", "Earlier claims rose by EUR 30.00, from EUR 200.00")
    assert found(memory, *events, day=Y2, check="large_variance") == [finding]


def test_a_group_is_flagged_in_the_period_it_turns_onerous(memory):
    """Claims rise by 200 against a CSM of 180."""
    worse = b.update(Y1, b.claims(300, 300, start=Y2))
    finding = ("turned_onerous", "Its loss component is EUR 20.00")
    assert found(memory, *FIRST_YEAR, *FRESH, worse) == [finding]
    memory.close(Y1)
    assert found(memory, *SECOND_YEAR, day=Y2, check="turned_onerous") == []


def test_late_events_and_their_effect(memory):
    memory.append([*FIRST_YEAR, *FRESH, b.expense_paid(30, b.Y1, id="expense")])
    memory.close(Y1)
    renewed = b.update("2022-06-01", b.claims(200, 200, start=Y2), b.risk(40, 40, start=Y2))
    assert found(memory, *LATE_CLAIM, reverse("expense"), *SECOND_YEAR, renewed, day=Y2) == [
        ("late_events", "1 claim_incurred for periods closed through 2021-12-31 (seq 12)"),
        ("late_events", "1 claim_paid for periods closed through 2021-12-31 (seq 13)"),
        ("late_events", "1 event_reversed for periods closed through 2021-12-31 (seq 14)"),
        ("catch_up", "late_events: profit EUR -20.00"),
    ]


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_a_ceded_premium_is_expected_once(memory, model):
    held = {"portfolio": "ceded", "model": model, "currency": "EUR", "curve": "c"}
    held |= {"type": "portfolio_defined", "date": "2021-01-01", "kind": "reinsurance_held"}
    treaty = b.term() | {"type": "treaty_recognised", "contract": "T", "portfolio": "ceded"}
    treaty |= {"estimates": [], "recoveries": "derived", "premium_share": "0.5"}
    treaty["covers"] = [{"portfolio": b.term()["portfolio"], "share": "0.5"}]
    treaty.pop("group", None)
    events = YEARLY, *b.setting(model), held, b.term(), treaty, b.received(900)
    finding = ("premiums_missing", "EUR 450.00 was expected, and none paid")
    assert found(memory, *events, check="premiums_missing") == [finding]


def test_expected_claims_with_no_actuals(memory):
    message = "EUR 200.00 of claims was expected, and none incurred, so all of it is in the profit"
    assert found(memory, *WRITTEN, b.received(900)) == [("outflows_missing", message)]


def test_this_years_claims_are_not_earlier_ones(memory):
    quarterly = YEARLY | {"policy": {"period": "quarter"}}
    events = [quarterly, *b.setting("paa"), b.term(), b.received(900)]
    events += [b.incurred(200, "2021-02-01"), b.reestimated(400, "2021-05-01")]
    assert found(memory, *events, check="large_variance") == []
    finding = ("large_variance", "Earlier claims fell by EUR 100.00, from EUR 400.00")
    later = b.reestimated(300, "2022-02-01")
    assert found(memory, later, day="2022-03-31", check="large_variance") == [finding]


@pytest.mark.parametrize("model", ["gmm", "paa"])
@pytest.mark.parametrize(
    ("paid", "lapsed"),
    [({"amount": 30}, "50.00"), ({"amount": 70, "group": "G"}, "10.00"), ({"amount": 80}, None)],
)
def test_commission_that_is_never_paid(memory, model, paid, lapsed):
    """90 is due, and 10 of it is clawed back. The other contract's cover goes on."""

    def cost(amount):
        return {"type": "acquisition", "start": b.START, "amounts": [amount]}

    events = [
        b.contract(b.premiums(900), cost(90), end=Y1, group="G"),
        b.contract(b.premiums(900), cost(40), name="D", group="G"),
        b.endorsed("2021-06-30", cost(-10) | {"start": "2021-06-30"}),
        b.event(
            "acquisition_cost_paid", Y1, **paid, **{} if "group" in paid else {"contract": "C"}
        ),
    ]
    told = found(memory, YEARLY, *b.setting(model), *events, check="commission_unpaid")
    assert [message.split()[1] for _, message in told] == [lapsed] * bool(lapsed)
