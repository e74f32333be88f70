from concurrent.futures import ThreadPoolExecutor

import pytest

import ifrs17
from tests.support.books import Y1, Y2, event
from tests.web.serving import BOOK, adjustment, faults, premium, reversal


def held(response):
    assert (response.status_code, response.json().get("status")) == (202, "held"), response.text
    assert response.json()["added"] == 0
    return response.json()["approval"]["id"]


def lic(api):
    return api.rows("balances", through=Y1)[0]["lic"]


def test_an_adjustment_holds_its_whole_batch_until_another_approves(api):
    id = held(api.append(premium(1), adjustment(50)))
    assert (api.added(), lic(api)) == ([], "0.00")
    assert len(api.rita.get(f"/v1/approvals/{id}").json()["content"]["events"]) == 2
    approval = api.approve(id).json()
    assert (approval["proposed_by"], approval["decided_by"]) == ("pat", "ann")
    assert (approval["first_seq"], approval["last_seq"]) == (8, 9)
    assert {(e["actor"], e["source"]) for e in api.added()} == {
        ("pat", f"approval {id} by ann/api")
    }
    assert lic(api) == "50.00"
    assert faults(api.abe.post(f"/v1/approvals/{id}/approve"), 409)
    assert api.append(premium(1), adjustment(50)).json()["skipped"] == 2


def test_an_approvers_own_proposal_needs_another_even_under_a_new_token(api):
    id = held(api.ann.post("/v1/events", json=[adjustment()]))
    assert faults(api.approve(id), 403)
    api.service.tokens.revoke("ann")
    again = api.client(api.service.tokens.add("ANN", "approver"))
    assert faults(again.post(f"/v1/approvals/{id}/approve"), 403)
    assert api.added() == []
    assert api.abe.post(f"/v1/approvals/{id}/approve").json()["status"] == "approved"


@pytest.mark.parametrize("which", [{"event": "A"}, {"event": " A "}, {"seq": len(BOOK) + 1}])
def test_reversing_an_adjustment_needs_approval(api, which):
    api.approve(held(api.append(adjustment(50, id="A"))))
    id = held(api.append(reversal(**which)))
    assert lic(api) == "50.00"
    api.approve(id)
    assert lic(api) == "0.00"


def test_a_reversal_cannot_wait_for_an_adjustment_or_be_undone(api):
    id = held(api.append(adjustment(50, id="A")))
    assert faults(api.append(reversal(event="A")))
    assert faults(api.append(reversal(seq=len(BOOK) + 2)))
    api.approve(id)
    api.approve(held(api.append(reversal(event="A", id="R"))))
    assert faults(api.append(reversal(event="R")))
    assert lic(api) == "0.00"


def test_reversing_its_contract_does_not_drop_an_adjustment(api):
    api.approve(held(api.append(adjustment(50))))
    assert faults(api.append(*(reversal(seq=seq) for seq in (4, 5, 6, 7))))
    assert lic(api) == "50.00"


def test_a_second_copy_of_an_approved_adjustment_needs_approval_too(api):
    api.approve(held(api.append(adjustment(50))))
    held(api.append(adjustment(50), key="again"))
    id = held(api.append(adjustment(50), premium(1), overlap="keep"))
    assert lic(api) == "50.00"
    api.approve(id)
    assert lic(api) == "100.00"


def test_what_moves_opening_equity_needs_approval(api):
    policy = event("policy_adopted", Y2, policy={"finance": "oci"})
    assert api.append(policy, dry_run=True).json()["needs_approval"] == []
    api.close_through(Y1)
    held(api.append(policy))
    held(api.append(event("transition_dated", Y1, portfolio="P")))
    assert api.append(premium(3, Y1, id="late")).json()["status"] == "appended"
    held(api.append(event("error_declared", Y2, events=["late"], reason="Material")))
    assert api.append(reversal(event="late")).json()["status"] == "appended"


def test_the_python_api_that_pages_hold_cannot_pass_approval_by(api):
    for write in (lambda ledger: ledger.append([adjustment()]), lambda ledger: ledger.close(Y1)):
        with pytest.raises(ifrs17.Refused, match="second person"):
            write(api.service.ledger)
    assert api.added() == []
    assert api.rita.get("/v1/postings").json()["postings"] == []


def test_a_repeat_is_one_proposal_and_a_key_follows_its_fate(api):
    assert held(api.append(adjustment(1))) == held(api.append(adjustment(1)))
    api.approve(held(api.append(adjustment(2), key="k")))
    assert api.append(adjustment(2), key="k").json()["approval"]["status"] == "approved"
    assert len(api.added()) == 1
    assert len(api.rita.get("/v1/approvals?status=pending").json()) == 1


def test_a_batch_is_checked_again_when_it_is_approved(api):
    id = held(api.append(adjustment(id="A")))
    api.append(premium(1, id="A"))
    assert faults(api.approve(id)) == [(1, "id")]
    assert api.service.approvals.get(id).status == "pending"


def test_rejection_and_withdrawal_are_final(api):
    for client, status in ((api.ann, "rejected"), (api.pat, "withdrawn")):
        id = held(api.append(adjustment()))
        path = f"/v1/approvals/{id}/reject"
        assert faults(client.post(path, json={"reason": " "})) == [(None, "reason")]
        assert client.post(path, json={"reason": "No support"}).json()["status"] == status
        assert faults(api.approve(id), 409)
    assert api.added() == []


def test_a_close_posts_what_its_approver_saw(api):
    id = api.propose(Y1)
    [result] = api.rita.get(f"/v1/approvals/{id}").json()["content"]["results"]
    assert (result["insurance_revenue"], result["insurance_finance"]) == ("322.37", "-39.00")
    assert api.rita.get("/v1/status").json()["closed_through"] is None
    api.append(premium(1, Y2))  # of a later period, so the figures stand
    assert api.approve(id).json()["status"] == "approved"
    assert api.rows("pnl", through=Y1) == [result]
    assert (api.added()[-1]["type"], api.added()[-1]["actor"]) == ("period_closed", "pat")
    with ifrs17.Ledger(api.db) as ledger:
        assert ledger.verify().ok
    assert faults(api.pat.post("/v1/closes", json={"date": Y1}), 409)


def test_a_close_whose_figures_have_changed_is_not_carried_out(api):
    id = api.propose(Y1)
    api.append(event("expense_paid", Y1, contract="C", amount="0.01"))
    assert faults(api.approve(id), 409)
    assert api.rita.get("/v1/status").json()["closed_through"] is None
    assert api.service.approvals.get(id).status == "pending"
    api.close_through(Y1)
    assert faults(api.approve(id), 409)


@pytest.mark.parametrize("date", ["2021-06-15", "2199-12-31", "soon", ""])
def test_a_close_that_cannot_be_made_is_not_proposed(sqlite_api, date):
    assert faults(sqlite_api.pat.post("/v1/closes", json={"date": date}))
    assert sqlite_api.service.approvals.all() == []


def test_of_decisions_made_at_once_exactly_one_counts(api):
    for amount in range(1, 6):
        before = len(api.added())
        path = f"/v1/approvals/{held(api.append(adjustment(amount)))}"
        with ThreadPoolExecutor(3) as pool:
            calls = [
                pool.submit(api.ann.post, f"{path}/approve"),
                pool.submit(api.abe.post, f"{path}/approve"),
                pool.submit(api.pat.post, f"{path}/reject", json={"reason": "Mistake"}),
            ]
        assert sorted(call.result().status_code for call in calls) == [200, 409, 409]
        approved = api.rita.get(path).json()["status"] == "approved"
        assert len(api.added()) == before + approved
