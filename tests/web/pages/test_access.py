"""Every page, with no cookie and with each role."""

import json
from urllib.parse import urlencode

import pytest
from fastapi.testclient import TestClient

from ifrs17.web.pages import PARTS
from ifrs17.web.tokens import ROLES
from tests.support.books import Y1, Y2, ceded, premiums, treaty
from tests.web.pages.site import links_of
from tests.web.serving import adjustment, premium

LEAST = dict.fromkeys(
    [
        "/",
        "/statements",
        "/groups",
        "/group",
        "/figure",
        "/entry",
        "/journal",
        "/event",
        "/lab",
        "/variance",
        "/consolidation",
        "/treaties",
        "/treaty",
        "/search",
        "/contract",
        "/upload",
        "/upload/template",
        "/period",
        "/period/load",
        "/loads",
        "/loads/{number}",
        "/move-in",
        "/close",
        "/close/versions",
        "/adjustment",
        "/approvals",
        "/approvals/{id}",
        "/downloads",
        "/downloads/chart",
        "/work/{id}",
        "/work/{id}/file",
    ],
    "reader",
)
LEAST = {f"GET {path}": role for path, role in LEAST.items()} | {
    "POST /downloads/workbook": "reader",
    "POST /upload": "preparer",
    "GET /upload/{id}": "preparer",
    "POST /upload/{id}": "preparer",
    "POST /period/load": "preparer",
    "GET /period/load/{id}": "preparer",
    "POST /period/load/{id}": "preparer",
    "POST /loads/{number}": "preparer",
    "GET /loads/withdrawal/{id}": "preparer",
    "POST /loads/withdrawal/{id}": "preparer",
    "POST /close": "preparer",
    "POST /adjustment": "preparer",
    "POST /approvals/{id}/again": "preparer",
    "POST /downloads/export": "preparer",
    "POST /approvals/{id}/approve": "approver",
    "POST /approvals/{id}/reject": "approver",
}


def test_the_table_holds_every_route():
    routes = {f"{m} {r.path}" for part in PARTS for r in part.router.routes for m in r.methods}
    assert routes == {*LEAST, "GET /sign-in"}


def test_without_a_cookie_every_route_leads_to_sign_in(site):
    stranger = TestClient(site.app, follow_redirects=False)
    for route in LEAST:
        response = stranger.request(*route.split())
        assert response.status_code == 303, route
        assert response.headers["location"].startswith("/sign-in"), route
    assert stranger.get("/sign-in").status_code == 200


def test_no_form_is_taken_without_its_token(site):
    for method, path in map(str.split, LEAST):
        if method == "POST":
            assert site.ann.post(path, data={"csrf": site.abe.csrf}).status_code == 403, path


@pytest.mark.parametrize(("name", "role"), list(zip(("rita", "pat", "ann"), ROLES, strict=True)))
def test_each_role(site, tmp_path, name, role):
    site.service.journal.recipe = recipe = tmp_path / "recipe.toml"
    recipe.write_text('[[feeds]]\nkind = "events"\nfiles = "more.jsonl"\n')
    more = {"files": ("more.jsonl", json.dumps(premium(1000)))}
    site.add(premium(2000))
    last_load = "/loads/2"
    person = getattr(site, name)
    site.add(ceded(), treaty(premiums(9)))
    site.ann.submit(site.abe.submit("/close", date=Y1).url.path + "/approve")
    figure = links_of(person.page("/"), "/figure")[0][0]
    work = person.submit("/downloads/workbook").url.path
    given = {"/figure": figure, "/entry": links_of(person.page(figure), "/entry")[0][0]}
    given |= {"/group": "/group?group=G", "/event": "/event?seq=1"}
    given |= {"/contract": "/contract?contract=C", "/treaty": "/treaty?treaty=T"}
    given["/close/versions"] = f"/close/versions?period={Y1}"
    given["/adjustment"] = f"/adjustment?{urlencode(adjustment() | {'side': 'debit'})}"
    form = {"date": Y2, "format": "csv", "period": Y1, "reason": "No"}
    for number, (route, least) in enumerate(LEAST.items(), 1):
        method, path = route.split()
        allowed = ROLES.index(role) >= ROLES.index(least)
        url = given.get(path, path).replace("/work/{id}", work)
        if path.startswith("/approvals/"):
            held = site.abe.submit(site.abe.upload([adjustment(number)]).url.path)
            url = url.replace("/approvals/{id}", links_of(held, "/approvals/")[0][0])
        if path.endswith("/again"):
            url = site.abe.submit("/close", date=Y2).url.path + "/again"
        if path == "/upload/{id}" and allowed:
            url = person.upload([premium(number)]).url.path
        if path == "/period/load/{id}" and allowed:
            url = person.submit("/period/load", files=more).url.path
        if path == "/loads/withdrawal/{id}" and allowed:
            url = person.submit(last_load, reason="No").url.path
        url = url.replace("/loads/{number}", last_load)
        before, status = (site.head, site.service.approvals.all()), 200 if allowed else 403
        if method == "GET":
            person.page(url, status)
        elif path == "/upload":
            person.upload([premium(number)], status=status)
        else:
            person.submit(url, status, more if path == "/period/load" else None, **form)
        assert allowed or (site.head, site.service.approvals.all()) == before, route


def test_a_proposer_cannot_approve(site):
    proposal = site.ann.submit("/close", date=Y1)
    assert "/approve" not in proposal.text
    site.ann.submit(f"{proposal.url.path}/approve", 403)
    assert site.service.ledger.status().closed_through is None


def test_a_preview_is_its_uploaders_alone(site):
    site.ann.submit(site.pat.upload([premium(1)]).url.path, 404)
