"""A form that is sent twice, one after the other or at once, ends on the true outcome."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from ifrs17.web import approvals
from tests.support.books import Y1
from tests.web.pages.site import links_of, text_of
from tests.web.serving import BOOK, adjustment, premium


def form_of(page, action):
    """The hidden fields of the form whose address ends so."""
    form = re.search(rf'method="post"[^>]*action="[^"]*{action}".*?</form>', page.text, re.S)
    return dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', form[0]))


def at_once(*calls):
    with ThreadPoolExecutor(len(calls)) as pool:
        return [each.result() for each in [pool.submit(call) for call in calls]]


def proposal(site, kind):
    if kind == "close":
        return site.pat.submit("/close", date=Y1).url.path
    return links_of(site.add(adjustment(50)), "/approvals/")[0][0]


@pytest.mark.parametrize("kind", ["close", "adjustment"])
def test_an_approval_that_another_overtakes_shows_what_became_of_it(site, monkeypatch, kind):
    """Both find the proposal pending. The second goes on only when the first has committed."""
    path, real = proposal(site, kind), approvals.same_name
    both, first_done = threading.Barrier(2), threading.Event()

    def in_step(*names):
        if both.wait(60):
            first_done.wait(60)
        return real(*names)

    def approve():
        try:
            return site.ann.submit(f"{path}/approve")
        finally:
            first_done.set()

    monkeypatch.setattr(approvals, "same_name", in_step)
    for page in at_once(approve, approve):
        assert (page.url.path, "Approved by ann" in text_of(page)) == (path, True)
    assert site.head == len(BOOK) + 1


def test_a_decision_that_comes_second_shows_the_first(site):
    path = proposal(site, "close")
    for _ in range(2):
        shown = text_of(site.ann.submit(f"{path}/reject", reason="Too soon"))
        assert "Rejected by ann" in shown
        assert "came too late" not in shown
    late = text_of(site.abe.submit(f"{path}/approve"))
    assert "Your decision came too late" in late
    assert "Rejected by ann" in late
    assert site.head == len(BOOK)


@pytest.mark.parametrize("together", [False, True])
def test_a_double_click_makes_one_export_and_one_preview(site, together):
    site.ann.submit(f"{proposal(site, 'close')}/approve")
    export = form_of(site.pat.page("/downloads"), "/export") | {"format": "csv", "period": Y1}
    upload = form_of(site.pat.page("/upload"), r"/upload[^\"]*")
    for send in (
        lambda: site.pat.submit("/downloads/export", final="1", **export),
        lambda: site.pat.upload([premium(5)], **upload),
    ):
        first, second = at_once(send, send) if together else (send(), send())
        assert first.url == second.url
        assert "exported before" not in text_of(second)
    assert site.head == len(BOOK) + 2


def test_a_form_that_is_changed_and_sent_again_is_another_request(site):
    upload = form_of(site.pat.page("/upload"), r"/upload[^\"]*")
    assert "amount 5" in text_of(site.pat.upload([premium(5)], **upload))
    assert "amount 6" in text_of(site.pat.upload([premium(6)], **upload))


def test_a_form_that_cannot_be_read_is_refused(site):
    headers = {"Content-Type": "multipart/form-data; boundary=x"}
    assert site.pat.post("/close", content=b"no parts", headers=headers).status_code == 400
