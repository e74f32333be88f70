import datetime as dt
import re
import secrets
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from ifrs17 import Refused
from ifrs17.web import limits
from ifrs17.web.access import Preparer
from ifrs17.web.journal import Journal
from tests.support.books import Y1
from tests.web.serving import Server, faults, premium


def browser(api, name="pat"):
    client = api.client()
    assert client.get(api.service.tokens.link(name)).status_code == 303
    return client, api.service.tokens.caller(client.cookies["ifrs17"], "cookie").csrf


def test_a_link_signs_in_once_however_many_try_at_once(api):
    link = api.service.tokens.link("pat")
    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda _: api.client().get(link), range(6)))
    assert sorted(answer.status_code for answer in answers) == [303, *[401] * 5]
    [cookie] = [a.headers["Set-Cookie"] for a in answers if "Set-Cookie" in a.headers]
    assert {"HttpOnly", "SameSite=lax"} < set(cookie.split("; "))


def test_links_and_cookies_expire(sqlite_api, monkeypatch):
    monkeypatch.setattr(limits, "SIGN_IN_LIFE", dt.timedelta(seconds=-1))
    cookie = sqlite_api.service.tokens.sign_in(sqlite_api.tokens["pat"], "token")
    assert sqlite_api.service.tokens.caller(cookie, "cookie") is None
    monkeypatch.setattr(limits, "LINK_LIFE", dt.timedelta(seconds=-1))
    assert sqlite_api.client().get(sqlite_api.service.tokens.link("pat")).status_code == 401


def test_a_link_or_a_cookie_is_not_a_token(sqlite_api):
    code = sqlite_api.service.tokens.link("pat").partition("=")[2]
    for secret in (code, browser(sqlite_api)[0].cookies["ifrs17"]):
        assert faults(sqlite_api.client(secret).get("/v1/me"), 401)


def test_signing_out_ends_the_cookie_but_not_the_token(api):
    client, csrf = browser(api)
    cookie = client.cookies["ifrs17"]
    assert client.post("/sign-out", data={"csrf": csrf}).status_code == 303
    assert api.service.tokens.caller(cookie, "cookie") is None
    assert api.pat.get("/v1/me").json() == {"name": "pat", "role": "preparer"}


def test_a_cookie_writes_only_from_the_servers_own_forms(sqlite_api):
    @sqlite_api.app.post("/form")
    def form(caller: Preparer):
        return caller.name

    (client, csrf), (_, anothers) = browser(sqlite_api), browser(sqlite_api, "ann")
    for data in ({}, {"csrf": ""}, {"csrf": anothers}, {"csrf": "é"}):
        assert client.post("/form", data=data).status_code == 403
    for header in ({"Origin": "http://testserver:81"}, {"Sec-Fetch-Site": "same-site"}):
        assert client.post("/form", data={"csrf": csrf}, headers=header).status_code == 403
        signing_in = {"token": sqlite_api.tokens["ann"]}
        assert client.post("/sign-in", data=signing_in, headers=header).status_code == 403
    assert faults(client.post("/v1/events", json=[premium(1)]), 403)
    own = {"Origin": "http://testserver"}
    assert client.post("/form", data={"csrf": csrf}, files={"f": b"x"}, headers=own).json() == "pat"


@pytest.mark.parametrize(
    ("next", "expected"),
    [("/g?known_at=3", "/g?known_at=3"), ("//a.invalid", "/"), ("/\\a", "/"), ("http://a", "/")],
)
def test_signing_in_leads_only_to_this_server(sqlite_api, next, expected):
    form = {"token": sqlite_api.tokens["rita"], "next": next}
    assert sqlite_api.client().post("/sign-in", data=form).headers["Location"] == expected


def test_no_secret_is_stored(sqlite_api):
    link, (client, _) = sqlite_api.service.tokens.link("pat"), browser(sqlite_api)
    stored = Path(sqlite_api.db).read_bytes()
    for secret in (*sqlite_api.tokens.values(), link, client.cookies["ifrs17"]):
        assert secret[-64:].encode() not in stored


def test_a_name_has_one_token_and_a_revocation_cannot_be_deleted(api):
    with pytest.raises(Refused, match="already has a token"):
        api.service.tokens.add(" Pat", "approver")
    api.service.tokens.revoke("pat")
    with pytest.raises(Refused, match="append-only"), api.service.journal.connected() as connection:
        connection.exec_driver_sql("DELETE FROM journal_revocations")


def test_the_manuals_grants_are_all_that_the_server_needs(postgres_url):
    manual = (Path(__file__).parents[2] / "docs/guides/operations.md").read_text(encoding="utf-8")
    [grants] = re.findall(r"```sql\n(CREATE ROLE.*?)```", manual, re.S)
    prefix, address = f"test_{secrets.token_hex(4)}_", urlsplit(postgres_url)
    writer = address._replace(netloc=f"{prefix}writer:pw@{address.netloc.rpartition('@')[2]}")
    with closing(Journal(postgres_url)) as owner:
        with owner.connected() as connection:
            connection.exec_driver_sql(grants.replace("ifrs17_", prefix).replace("'...'", "'pw'"))
        try:
            with closing(Server(writer.geturl())) as api:
                api.close_through(Y1)
                assert api.append(premium(1), key="k").json()["added"] == 1
                assert browser(api)[0].get("/v1/postings").json()["closed_through"] == Y1
        finally:
            with owner.connected() as connection:
                roles = f"{prefix}writer, {prefix}backup, {prefix}reader"
                connection.exec_driver_sql(f"DROP OWNED BY {roles}; DROP ROLE {roles}")
