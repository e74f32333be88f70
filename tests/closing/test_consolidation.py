"""Business between two entities: A cedes half of a book to B, which may retrocede it."""

import warnings

import pytest

import ifrs17
from ifrs17.runs import runner
from tests.support.books import (
    START,
    Y1,
    Y2,
    ceded,
    ceded_premium,
    claims,
    contract,
    entity,
    event,
    exchange,
    expense_paid,
    flat,
    incurred,
    layer,
    near,
    overhead,
    paid,
    portfolio,
    premiums,
    quota_share,
    received,
    recovered,
    refusal,
    setting,
    written_off,
)

YEARLY = event("policy_adopted", "2015-01-01", policy={"period": "year"})
SCENE = (
    YEARLY,
    entity("A"),
    entity("B"),
    setting("paa", entity="A"),
    ceded("paa", entity="A"),
    portfolio("IN", "paa", entity="B"),
)
DIRECT = contract(premiums(1000), end=Y1), received(1000), incurred(600), paid(600, Y1)
CEDED = quota_share(0.5, end=Y1, counterparty="B"), ceded_premium(500)


def assumed(*estimates, **fields):
    fields = {"name": "I", "portfolio": "IN", "group": "GI", "counterparty": "A"} | fields
    return contract(premiums(500), *estimates, end=Y1, **fields), received(500, contract="I")


# B holds a margin above the claims that A has paid, so the two sides differ.
ASSUMED = assumed(), incurred(300, claim="KI", contract="I", risk_adjustment=40)


@pytest.fixture(params=["one partition", "several"])
def ledger(request, monkeypatch):
    if request.param == "several":
        monkeypatch.setattr(runner, "SMALL_JOURNAL", 0)
    with ifrs17.Ledger(":memory:") as ledger, warnings.catch_warnings():
        warnings.simplefilter("ignore", ifrs17.LedgerWarning)
        yield ledger


def profits(ledger, **view):
    rows = ledger.pnl(exact=False, **{"through": 2021, "consolidated": True} | view)
    return rows.groupby("group").profit.sum().round(2).to_dict()


def test_each_side_is_taken_out_whole_and_the_report_shows_it(ledger):
    ledger.append(flat([SCENE, DIRECT, CEDED, ASSUMED]))
    assert profits(ledger, consolidated=False) == {"G": 400, "H": -200, "GI": 160}
    assert profits(ledger) == {"G": 400}
    rows = ledger.report("consolidation", through=2021, exact=False)
    shown = {(r.line, r.entity or r.part): r.amount for r in rows.itertuples()}
    parts = "A", "B", "eliminations", "total"
    assert [shown["profit", part] for part in parts] == [200, 160, 40, 400]
    assert [shown["lic", part] for part in parts] == [0, 340, -340, 0]
    assert [shown["reinsurance_lic", part] for part in parts] == [-300, 0, 300, 0]


def test_costs_paid_to_outsiders_stay(ledger):
    costs = (
        expense_paid(7, contract="I"),
        overhead(30, START, "acquisition", portfolios=["P", "IN"]),
    )
    ledger.append(flat([SCENE, DIRECT, CEDED, ASSUMED, costs]))
    assert profits(ledger) == {"G": 380, "GI": -17}
    ledger.close(Y1)
    assert not ledger.report("coverage-and-claims", consolidated=True).empty


def test_an_internal_contract_is_taken_out_of_a_group_that_has_others(ledger):
    outside = contract(premiums(90), name="O", portfolio="IN", group="GI", end=Y1)
    other = quota_share(0.1, name="U", end=Y1), paid(300, Y1, "KI"), expense_paid(7, contract="I")
    ledger.append(
        flat([SCENE, DIRECT, CEDED, ASSUMED, outside, other, recovered(300, Y1, contract="T")])
    )
    assert profits(ledger) == {"G": 400, "GI": 83, "H": -40}
    ledger.append([incurred(5, claim="POOLED", group="GI")])
    with pytest.raises(ifrs17.Refused, match="only a part is to be eliminated"):
        profits(ledger)


@pytest.mark.parametrize("group", ["H", "HX"])
def test_an_internal_treaty_still_inures_to_an_outside_one(ledger, group):
    outside = layer(100, 1000, premiums(10), name="X", group=group, end=Y1, inuring=["T"])
    ledger.append(flat([SCENE, DIRECT, CEDED, ASSUMED, outside]))
    assert profits(ledger) == {"G": 400, group: 300 - 100 - 10}


def test_a_late_event_is_a_catch_up_in_the_consolidated_books_too(ledger):
    ledger.append(flat([SCENE, DIRECT, CEDED, ASSUMED, quota_share(0.1, name="U", end=Y1)]))
    ledger.close(Y1)
    ledger.append([incurred(100, claim="LATE")])
    assert profits(ledger) == {"G": 400, "H": -40}
    assert profits(ledger, through=2022) == {"G": 300, "H": -30}


def test_a_retrocession_recovers_the_loss_on_the_original_contracts(ledger):
    onerous = contract(premiums(1000), claims(1400), end=Y1)
    covers = [{"portfolio": "IN", "share": 0.4}]
    outside = quota_share(0.4, name="X", portfolio="OUT", group="HX", covers=covers, end=Y1)
    held = portfolio("OUT", "paa", kind="reinsurance_held", entity="B")
    ledger.append(flat([SCENE, onerous, CEDED, assumed(claims(750)), held, outside]))

    def recovered_at_first(**view):
        rows = ledger.movements(through=2021, group="HX", exact=False, **view)
        return -rows[rows.step == "loss_on_new_contracts"].amount.sum()

    assert recovered_at_first() == near(0.4 * 250)
    assert recovered_at_first(consolidated=True) == near(0.4 * 0.5 * 400)
    assert profits(ledger)["HX"] == profits(ledger, consolidated=False)["HX"]


def test_entities_in_two_currencies_need_a_presentation_currency(ledger):
    scene = YEARLY, entity("A"), entity("B", "USD"), SCENE[3:], exchange(0.5)
    ledger.append(flat([scene, DIRECT, CEDED, ASSUMED]))
    with pytest.raises(ifrs17.Refused, match="Give the presentation currency"):
        profits(ledger)
    assert profits(ledger, currency="USD") == {"G": 800}


def findings(ledger, day=Y1):
    checks = ledger.close(day).checks
    return checks[checks.check == "intra_group"].message.tolist()


def test_a_close_lists_the_pairs_whose_cash_or_debts_disagree(ledger):
    ledger.append(flat([SCENE, DIRECT, CEDED, ASSUMED]))
    assert findings(ledger) == []
    ledger.append([recovered(300, Y2, contract="T"), paid(280, Y2, "KI")])
    assert findings(ledger, Y2) == [
        "On 'T' and 'I', the net cash paid is EUR 200.00 for A, and 220.00 for B",
    ]
    ledger.append([paid(20, "2023-01-05", "KI")])
    assert findings(ledger, "2023-12-31") == []


@pytest.mark.parametrize(("reserved", "theirs"), [(330, None), (100, None), (70, "-70.00")])
def test_case_reserves_may_differ_but_must_cover_what_the_cedant_has_paid(ledger, reserved, theirs):
    # A has paid 200 of a claim of 600, so 100 is due. The other 200 of its share is an estimate.
    claim = incurred(reserved, claim="KI", contract="I")
    ledger.append(flat([SCENE, DIRECT[:3], paid(200, Y1), CEDED, assumed(), claim]))
    message = f"On 'T' and 'I', the net amount due is EUR -100.00 for A, and {theirs} for B"
    assert findings(ledger) == [message] * bool(theirs)


def test_a_case_reserve_does_not_hide_a_premium_that_only_one_side_expects(ledger):
    issued = contract(premiums(560), name="I", portfolio="IN", group="GI", counterparty="A", end=Y1)
    claim = incurred(900, claim="KI", contract="I")
    ledger.append(flat([SCENE, DIRECT, CEDED, issued, received(500, contract="I"), claim]))
    assert findings(ledger) == [
        "On 'T' and 'I', the net amount due is EUR -300.00 for A, and -240.00 for B"
    ]


def test_a_layers_reinstatement_premium_comes_off_the_claims_that_are_due(ledger):
    # The layer owes 200 of a claim of 600, and is owed half its premium of 500 to reinstate that.
    held = layer(400, 400, premiums(500), end=Y1, counterparty="B", terms={"reinstatements": [1]})
    claim = incurred(-50, claim="KI", contract="I")
    ledger.append(flat([SCENE, DIRECT, held, ceded_premium(500), assumed()]))
    assert findings(ledger) == [
        "On 'T' and 'I', the net amount due is EUR 50.00 for A, and 0.00 for B"
    ]
    ledger.append([claim | {"date": Y2}])
    assert findings(ledger, Y2) == []


def test_ibnr_and_premium_above_the_estimate_are_no_disagreement(ledger):
    more = received(200, Y1), ceded_premium(100, Y1), received(100, Y1, contract="I")
    bulk = incurred(50, claim="BULK", contract="I", ibnr=True)
    ledger.append(flat([SCENE, DIRECT, CEDED, ASSUMED, more, bulk]))
    assert findings(ledger) == []


@pytest.mark.parametrize(
    ("interest", "more", "theirs"),
    [(0.05, [], "525.00"), (0.1, [written_off(100, Y1, contract="I")], "450.00")],
)
def test_interest_or_a_write_off_on_one_side_is_a_disagreement(ledger, interest, more, theirs):
    held = quota_share(0.5, end=Y1, counterparty="B", funds_withheld={"interest": 0.1})
    issued, _ = assumed(funds_withheld={"interest": interest})
    ledger.append(flat([SCENE, DIRECT[:2], held, issued, more]))
    assert findings(ledger) == [
        f"On 'T' and 'I', the net amount due is EUR 550.00 for A, and {theirs} for B"
    ]


def test_several_agreements_are_told_apart_by_their_pairs(ledger):
    second = quota_share(0.1, name="U", group="HU", end=Y1, counterparty="B", paired_with="J")
    first = assumed(paired_with="T"), ASSUMED[1]
    ledger.append(flat([SCENE, DIRECT, CEDED, first, second]))
    assert findings(ledger) == ["'U' has no other side in B"]


@pytest.mark.parametrize("other", ["A", "Outside Re"])
def test_a_counterparty_is_another_entity_of_the_journal(other):
    (problem,) = refusal(SCENE, DIRECT, quota_share(0.5, counterparty=other))
    assert problem.field == "counterparty"
