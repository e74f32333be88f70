"""Every route, with no token and with each role."""

import pytest

from ifrs17.web.tokens import ROLES
from tests.support.books import Y1, Y2
from tests.web.serving import adjustment, premium

# The least role, what to send, and what that role gets.
ROUTES = {
    "GET /v1/health": (None, {}, 200),
    "GET /v1/me": ("reader", {}, 200),
    "GET /v1/status": ("reader", {}, 200),
    "GET /v1/events": ("reader", {}, 200),
    "POST /v1/events": ("preparer", {"json": [premium(1)]}, 200),
    "GET /v1/loads": ("reader", {}, 200),
    "POST /v1/loads/{load}/withdraw": ("preparer", {"json": {"reason": "Wrong"}}, 422),  # no load
    "GET /v1/loads/due": ("reader", {"params": {"date": Y1}}, 409),  # no recipe
    "POST /v1/loads": ("preparer", {"params": {"date": Y1}}, 409),
    "GET /v1/reports": ("reader", {}, 200),
    "GET /v1/reports/{name}": ("reader", {}, 200),
    "GET /v1/workbook": ("reader", {}, 200),
    "GET /v1/move-out": ("reader", {"params": {"through": "2021"}}, 200),
    "POST /v1/compare": ("reader", {"json": {"set": {"finance": "oci"}}}, 200),
    "GET /v1/explain": ("reader", {"params": {"period": Y1, "line": "profit"}}, 200),
    "GET /v1/closes/preview": ("reader", {"params": {"date": Y2}}, 200),
    "POST /v1/closes": ("preparer", {"json": {"date": Y2}}, 202),
    "GET /v1/approvals": ("reader", {}, 200),
    "GET /v1/approvals/{id}": ("reader", {}, 200),
    "GET /v1/approvals/{id}/effect": ("reader", {}, 200),
    "POST /v1/approvals/{id}/approve": ("approver", {}, 200),
    "POST /v1/approvals/{id}/reject": ("approver", {"json": {"reason": "No"}}, 200),
    "GET /v1/postings": ("reader", {}, 200),
    "POST /v1/exports": ("preparer", {"json": {"format": "csv", "period": Y1}}, 200),
    "GET /v1/trace/{line}": ("reader", {}, 422),  # which has no such line
    "GET /v1/jobs": ("reader", {}, 200),
    "GET /v1/jobs/{id}": ("reader", {}, 200),
    "GET /v1/jobs/{id}/result": ("reader", {}, 200),
}


def test_the_table_holds_every_route(sqlite_api):
    paths = sqlite_api.client().get("/v1/openapi.json").json()["paths"]
    assert {f"{m.upper()} {path}" for path in paths for m in paths[path]} == set(ROUTES)


@pytest.mark.parametrize("by_cookie", [False, True])
@pytest.mark.parametrize("role", [None, "unknown", "revoked", *ROLES])
def test_every_route(sqlite_api, role, by_cookie):
    api, tokens = sqlite_api, sqlite_api.service.tokens
    api.close_through(Y1)
    secret = tokens.add("sam", role if role in ROLES else "approver")
    if by_cookie:
        secret = tokens.sign_in(secret, "token")
    secret = {None: None, "unknown": "ifrs17_" + "0" * 64}.get(role, secret)
    client = api.client(None if by_cookie else secret)
    if by_cookie and secret:
        client.cookies.set("ifrs17", secret)
        caller = tokens.caller(secret, "cookie")
        client.headers["X-CSRF-Token"] = caller.csrf if caller else ""
    if role == "revoked":
        tokens.revoke("sam")
    job = client.get("/v1/reports/pnl?wait=0").json().get("id", "none")
    if role in ROLES:
        assert api.service.jobs.get(
            tokens.caller(secret, "cookie" if by_cookie else "token"), job
        ).wait(60)

    got, expected = {}, {}
    for number, (route, (least, sent, status)) in enumerate(ROUTES.items(), 1):
        method, path = route.split()
        id = job
        if "approvals/" in path:
            id = api.append(adjustment(number)).json()["approval"]["id"]
        before = api.added(), api.service.approvals.all()
        got[route] = client.request(
            method, path.format(id=id, name="pnl", load=99, line="none"), **sent
        ).status_code
        if least and role not in ROLES:
            status = 401
        elif least and ROLES.index(role) < ROLES.index(least):
            status = 403
        expected[route] = status
        if status > 400 or least == "reader":
            assert (api.added(), api.service.approvals.all()) == before, route
    assert got == expected


def test_a_route_that_names_no_role_still_needs_a_token(sqlite_api):
    sqlite_api.app.get("/v1/forgetful")(lambda: "figures")
    assert sqlite_api.client().get("/v1/forgetful").status_code == 401
    assert sqlite_api.rita.get("/v1/forgetful").json() == "figures"
