import asyncio
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from ifrs17.web import limits
from tests.web.serving import BOOK, faults, premium

JSON = {"Content-Type": "application/json"}
LINES = {"Content-Type": "application/x-ndjson"}


def test_the_actor_is_the_tokens_name_and_the_source_only_a_label(api):
    api.append(premium(1), premium(2), source="../billing/march.jsonl")
    stored = [(e["actor"], e["source"], e["row"]) for e in api.added()]
    assert stored == [("pat", "march.jsonl", 1), ("pat", "march.jsonl", 2)]
    assert faults(api.append(premium(3), actor="ann")) == [(None, "actor")]
    assert faults(api.append(premium(3, actor="ann"))) == [(1, "actor")]


@pytest.mark.parametrize("as_lines", [False, True])
def test_amounts_keep_every_digit_both_ways(api, as_lines):
    amount = "90071992547409.93"
    assert str(float(amount)) != amount
    line = json.dumps(premium("?", meta={"note": "a } {\u2028"})).replace('"?"', amount)
    body = line if as_lines else f"[\r\n{line.replace(', ', ',' + chr(10))}\n]"
    api.pat.post("/v1/events", content=body, headers=LINES if as_lines else JSON)
    [stored] = api.added()
    assert stored["amount"] == stored["body"]["amount"] == amount
    assert stored["body"]["meta"] == {"note": "a } {\u2028"}
    assert amount in [row["amount"] for row in api.rows("postings")]


def test_a_batch_is_all_or_none_with_each_fault_by_item_and_field(api):
    batch = premium(1), premium("lots"), premium(1) | {"contract": "nobody"}, premium(1, "31/12")
    assert faults(api.append(*batch)) == [(2, "amount"), (3, "contract"), (4, "date")]
    assert api.added() == []


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (b"", [(None, None)]),
        (b"[{", [(None, None)]),
        (b"\xff\xfe", [(None, None)]),
        (b"[" * 100_000, [(None, None)]),
        (json.dumps(premium(1)).encode(), [(None, None)]),
        (b'["events.jsonl", {}, 3]', [(1, None), (3, None)]),
        (b'[{"amount": 1, "amount": 2}]', [(1, "amount")]),
        (json.dumps([premium(float("nan"))]).encode(), [(1, "amount")]),
        (json.dumps([premium(1, id="\ud800")]).encode(), [(1, "id")]),
        (b'[{"type": "period_closed", "date": "2021-12-31"}]', [(1, "type")]),
    ],
    ids=range(10),
)
def test_bad_bodies(sqlite_api, body, expected):
    assert faults(sqlite_api.pat.post("/v1/events", content=body, headers=JSON)) == expected
    assert sqlite_api.added() == []


def test_a_form_is_not_a_batch(sqlite_api):
    assert faults(sqlite_api.pat.post("/v1/events", data={"a": 1}), 415)


def test_ids_make_a_repeat_harmless(api):
    first, again = (api.append(premium(1, id="a")).json() for _ in range(2))
    assert (first["added"], again["added"], again["skipped"]) == (1, 0, 1)
    assert faults(api.append(premium(2, id="a"))) == [(1, "id")]


def test_a_key_gives_the_first_answer_again_and_a_new_key_is_a_new_event(api):
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: api.append(premium(5), key="k1").json(), range(4)))
    assert answers[0]["added"] == 1
    assert answers == [answers[0]] * 4
    assert faults(api.append(premium(6), key="k1"), 409) == [(None, "Idempotency-Key")]
    assert api.append(premium(5), key="k2").json()["added"] == 1
    other = api.ann.post("/v1/events", json=[premium(7)], headers={"Idempotency-Key": "k1"})
    assert other.json()["added"] == 1
    assert [event["amount"] for event in api.added()] == ["5", "5", "7"]


def test_a_refusal_or_a_dry_run_does_not_use_up_a_key(api):
    assert faults(api.append(premium("x"), key="k"))
    assert api.append(premium(1), key="k", dry_run=True).json()["status"] == "checked"
    assert api.added() == []
    assert api.append(premium(2), key="k").json()["added"] == 1


@pytest.mark.parametrize("filters", [{}, {"type": "premium_received"}, {"claim": "K1"}])
@pytest.mark.parametrize("limit", [1, 2, 100])
def test_pages_of_events_meet_each_once(sqlite_api, filters, limit):
    sqlite_api.append(*map(premium, range(1, 6)))
    seqs, page = [], {"after": 0, "more": True}
    while page["more"]:
        params = filters | {"after": page["after"], "limit": limit}
        page = sqlite_api.rita.get("/v1/events", params=params).json()
        assert 0 < len(page["events"]) <= limit
        seqs += [event["seq"] for event in page["events"]]
    expected = {"type": [5, *range(8, 13)], "claim": [6, 7], None: list(range(1, 13))}
    assert seqs == expected[next(iter(filters), None)]
    assert page["after"] == len(BOOK) + 5


def test_a_page_has_a_limit(sqlite_api):
    for path in ("events", "postings", "approvals"):
        response = sqlite_api.rita.get(f"/v1/{path}?limit={limits.LARGEST_PAGE + 1}")
        assert faults(response) == [(None, "limit")]


@pytest.mark.parametrize(
    ("path", "name", "declared", "status", "mebibytes"),
    [
        ("/v1/events", "pat", True, 413, 0),
        ("/v1/events", "pat", False, 413, 33),
        ("/v1/compare", "pat", False, 413, 2),
        ("/v1/events", "rita", False, 403, 0),
        ("/v1/events", None, False, 401, 0),
    ],
)
def test_a_long_body_is_not_read_whole(sqlite_api, path, name, declared, status, mebibytes):
    headers = [(b"content-type", b"application/json")]
    headers += [(b"content-length", b"%d" % (64 * 2**20))] * declared
    if name:
        headers.append((b"authorization", f"Bearer {sqlite_api.tokens[name]}".encode()))
    scope = {"type": "http", "method": "POST", "path": path, "query_string": b""}
    read, sent = [], []

    async def receive():
        read.append(1)
        return {"type": "http.request", "body": b" " * 2**20, "more_body": len(read) < 64}

    async def send(message):
        sent.append(message)

    asyncio.run(sqlite_api.app(scope | {"headers": headers}, receive, send))
    assert (sent[0]["status"], len(read)) == (status, mebibytes)
    assert status != 413 or b"32 MiB" in sent[1]["body"]


def test_a_dry_run_refuses_a_used_key_as_the_real_run_would(api):
    assert api.append(premium(1), key="k").json()["added"] == 1
    for other in ([premium(2)], [premium(1), premium(2)]):
        assert faults(api.append(*other, key="k", dry_run=True), 409) == [(None, "Idempotency-Key")]
    again = api.append(premium(1), key="k", dry_run=True).json()
    assert (again["status"], again["added"], again["skipped"]) == ("checked", 0, 1)


def test_a_poller_ahead_of_the_journal_is_refused(api):
    assert api.added() == []
    ahead = api.rita.get("/v1/events", params={"after": len(BOOK) + 1})
    assert faults(ahead) == [(None, "after")]
