"""A proposed close among other work. Entities A and B each earn 300 a quarter."""

import pytest

import ifrs17
from tests.closing.test_provisional import Q1, Q2, TWO_ENTITIES, claim, profits
from tests.support.books import event
from tests.web.pages.site import links_of, text_of
from tests.web.pages.test_adjustment_form import rows
from tests.web.pages.test_sent_twice import form_of
from tests.web.serving import adjustment

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
NEXT_QUARTER = f"booked in the period to {Q2}"


@pytest.fixture
def site(empty):
    empty.add(*TWO_ENTITIES)
    return empty


def proposed(site, date=Q1, how=""):
    return site.pat.submit("/close", date=date, how=how).url.path


def held(site, event, **form):
    sent = site.pat.submit(site.pat.upload([event], **form).url.path)
    return links_of(sent, "/approvals/")[0][0]


def hail(date=Q1):
    return adjustment(50) | {"date": date}


def approve(site, path, page=None):
    return site.ann.submit(f"{path}/approve", **form_of(page or site.ann.page(path), "/approve"))


@pytest.mark.parametrize("close_first", [True, False])
def test_a_close_and_an_adjustment_dated_in_it_warn_of_each_other(site, close_first):
    close = proposed(site) if close_first else None
    adjust, close = held(site, hail()), close or proposed(site)
    for path, other in ((close, adjust), (adjust, close)):
        shown = text_of(site.ann.page(path))
        assert other in dict(links_of(site.ann.page(path)))
        assert NEXT_QUARTER in shown
    assert NEXT_QUARTER in text_of(site.pat.page("/close"))
    assert NEXT_QUARTER in text_of(approve(site, close))
    assert NEXT_QUARTER in text_of(site.ann.page(adjust))
    assert NEXT_QUARTER in text_of(approve(site, adjust))
    assert profits(site.service.ledger, Q1, Q2, group="G") == [300, 250]


def test_an_approval_from_a_page_that_was_opened_before_the_close_is_asked_for_again(site):
    adjust = held(site, hail())
    opened = site.ann.page(adjust)
    assert NEXT_QUARTER not in text_of(opened)
    approve(site, proposed(site))
    head, again = site.head, approve(site, adjust, opened)
    assert "Nothing was approved, because a period was closed" in text_of(again)
    assert (NEXT_QUARTER in text_of(again), site.head) == (True, head)
    assert "Approved by ann" in text_of(approve(site, adjust, again))


def test_so_is_that_of_a_close_from_a_page_that_was_opened_before_the_adjustment_came(site):
    opened = site.ann.page(close := proposed(site))
    held(site, hail())
    head, again = site.head, approve(site, close, opened)
    assert "Nothing was closed, because a proposal" in text_of(again)
    assert (NEXT_QUARTER in text_of(again), site.head) == (True, head)
    assert "Approved by ann" in text_of(approve(site, close, again))


def test_what_a_close_cannot_bear_on_gives_no_warning(site):
    paths = [held(site, hail(Q2)), proposed(site)]
    assert not [path for path in paths if "close goes first" in text_of(site.ann.page(path))]
    held(site, hail())
    assert "leaves it out" not in text_of(site.pat.page("/close", date=Q1, how="provisional:B"))
    assert "leaves it out" in text_of(site.pat.page("/close", date=Q1, how="provisional:A"))


@pytest.mark.parametrize(("more", "warns"), [({}, True), ({"applies": "prospective"}, False)])
def test_a_later_policy_bears_on_a_close_unless_it_is_prospective(site, more, warns):
    approve(site, proposed(site))
    policy = {"paa_earning": "days"} | ({} if more else {"period": "quarter"})
    adopt = held(site, event("policy_adopted", "2021-10-01", policy=policy, **more))
    for path in (proposed(site, Q2), adopt):
        assert ("close goes first" in text_of(site.ann.page(path))) == warns


def test_a_close_that_is_refused_keeps_its_form(site):
    approve(site, proposed(site, how="provisional"))
    page = site.pat.page("/close", 422, date=Q2)
    assert f"The period to {Q1} is still provisional" in text_of(page)
    assert f'name="date" value="{Q2}"' in page.text
    assert "Propose this close" not in page.text


def test_making_a_period_final_warns_of_what_was_meant_for_it(site):
    approve(site, proposed(site, how="provisional"))
    late, entering = held(site, hail()), held(site, claim(9), into=Q1)
    close = proposed(site)
    for path in (close, late):
        assert f"must be proposed into {Q1} before the close" in text_of(site.ann.page(path))
    for path in (close, entering):
        assert "events can no longer enter the period" in text_of(site.ann.page(path))
    approve(site, close)
    page = site.ann.page(entering)
    assert ("Stale" in text_of(page), "/approve" in page.text) == (True, False)


def test_a_stale_close_has_no_approve_button_and_is_proposed_again(site):
    path = proposed(site)
    site.add(claim(1, "2021-04-01"))  # which leaves the first quarter as it was
    opened = site.ann.page(path)
    assert "Stale" not in text_of(opened)
    site.add(claim(30))
    for page in (site.ann.page(path), approve(site, path, opened)):
        assert ("Stale" in text_of(page), "/approve" in page.text) == (True, False)
        assert rows(page, "results") == [
            ["31 Mar 2021 A, EUR", "300.00", "(30.00)", "270.00"],
            ["31 Mar 2021 B, EUR", "300.00", "\N{EN DASH}", "300.00"],
        ]
    assert "Stale" in text_of(site.rita.page("/approvals"))
    assert "is stale" in text_of(site.rita.page("/close"))
    assert "is stale" in text_of(site.rita.page("/"))
    assert "have changed" in site.rita.get(f"/v1{path}/effect").json()["stale"]
    new = site.pat.submit(f"{path}/again").url.path
    assert "Withdrawn by pat" in text_of(site.pat.submit(f"{path}/again"))
    assert "Approved by ann" in text_of(approve(site, new))
    assert profits(site.service.ledger, Q1, group="G") == [270]


def test_a_close_that_can_no_longer_be_made_says_why(site):
    final, version = proposed(site, Q2), proposed(site, Q1, "provisional:A")
    approve(site, proposed(site, Q1, "provisional"))
    assert f"The period to {Q1} is still provisional" in text_of(site.ann.page(final))
    assert "the version's number" in text_of(site.ann.page(version))
    assert "31 Mar 2021 A 2 Provisional" in text_of(site.pat.submit(f"{version}/again"))


def test_each_version_shows_what_it_changed(site, tmp_path):
    with ifrs17.Ledger(tmp_path / "ledger.db") as ledger:
        ledger.close(Q1, provisional=True, entity="A")
        cut_off = len(TWO_ENTITIES)
        ledger.append([claim(8, contract="D")])
        ledger.close(Q1, provisional=True, entity="B")
        load = ledger.append([claim(30)], into=Q1).load
    assert "A load has entered" in text_of(site.rita.page("/close/versions", period=Q1))
    path = proposed(site)
    changed = [
        ["31 Mar 2021 A, EUR", "300.00", "(30.00)", "270.00"],
        ["31 Mar 2021 B, EUR", "292.00", "\N{EN DASH}", "292.00"],
    ]
    assert rows(site.ann.page(path), "results") == changed
    approve(site, path)
    page = site.rita.page("/close/versions", period=Q1)
    final, of_b, of_a = text_of(page).split(" Export it")[1:]
    assert " ".join(changed[0] + changed[1]) in final
    assert f"It takes in load {load} " in final
    assert "Incurred claims 30.00 LIC: present value of future cash flows 30.00" in final
    assert ("B, EUR 292.00" in of_b, "A, EUR 300.00" in of_a) == (True, True)
    assert f"and at {cut_off} for A, and at {cut_off + 2} for B" in text_of(page)
    assert site.service.ledger.status().cut_offs == {"A": cut_off, "B": cut_off + 2}
    site.rita.page("/close/versions", 404, period=Q2)
    site.rita.page("/close/versions", 422, period="x")
