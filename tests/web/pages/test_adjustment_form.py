"""The form for manual adjustments.

Group G earns 300 a quarter and has a claim of 100 in the first, so its profit is 200 and then 300.
An adjustment of 25.50 to claims takes that from one quarter, and a reversal gives it to the next.
"""

import html
import re
from contextlib import closing

import pytest

from tests.closing.test_provisional import BOOK, Q1, Q2, Q4, SETTING, policy, profits
from tests.support import books as b
from tests.web.pages.site import Site, links_of, text_of
from tests.web.serving import adjustment

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
HAIL = {"group": "G", "date": Q1, "component": "lic_pv", "side": "credit", "preview": "1"}
HAIL |= {"account": "incurred_claims", "amount": "25.50", "reason": "Hail <b>"}
CLAIMS, LIC = "Incurred claims", "LIC: present value of future cash flows"


@pytest.fixture
def site(empty):
    empty.add(*BOOK)
    return empty


def close(site, how):
    site.ann.submit(site.pat.submit("/close", date=Q1, how=how).url.path + "/approve")


def rows(page, kind):
    """Each row's cells, in the page's table of entries or of results."""
    [table] = re.findall(rf'<table class="{kind}">.*?<tbody>(.*?)</table>', page.text, re.S)
    return [
        [" ".join(re.sub("<[^>]*>", "", cell).split()) for cell in re.split("</t[hd]>", row)[:-1]]
        for row in table.split("</tr>")[:-1]
    ]


def proposed(site, preview):
    [action] = re.findall(r'method="post" action="(/adjustment[^"]*)"', preview.text)
    return site.pat.submit(html.unescape(action))


def test_the_entry_and_the_effect_are_shown_before_and_after_each_step(db):
    with closing(Site(db)) as site:
        site.add(*BOOK)
        preview = site.pat.page("/adjustment", **HAIL, reverses="1")
        assert (site.head, site.service.approvals.all()) == (len(BOOK), [])
        path = proposed(site, preview).url.path
        pages = [preview, site.rita.page(path), site.ann.submit(f"{path}/approve")]
        site.add(b.incurred(7, Q1, "later"))
        for page in [*pages, site.rita.page(path)]:
            assert "<b>" not in page.text
            assert rows(page, "entries") == [
                ["31 Mar 2021 · G · Manual adjustment EUR"],
                *([CLAIMS, "25.50", ""], [LIC, "", "25.50"]),
                ["30 Jun 2021 · G · Adjustment reversed EUR"],
                *([LIC, "25.50", ""], [CLAIMS, "", "25.50"]),
            ]
            assert rows(page, "results") == [
                ["31 Mar 2021 EUR", "200.00", "(25.50)", "174.50"],
                ["30 Jun 2021 EUR", "300.00", "25.50", "325.50"],
            ]
        assert profits(site.service.ledger, Q1, Q2) == [167.5, 325.5]
        assert site.service.ledger.verify().faults == ()


@pytest.mark.parametrize(
    ("how", "more", "result", "then"),
    [
        ("", {}, ["30 Jun 2021 EUR", "300.00", "(25.50)", "274.50"], [200, 274.5]),
        ("", {"reverses": "1"}, ["30 Jun 2021 EUR", "300.00", "\N{EN DASH}", "300.00"], [200, 300]),
        ("provisional", {}, ["30 Jun 2021 EUR", "300.00", "(25.50)", "274.50"], [200, 274.5]),
        (
            "provisional",
            {"into": Q1},
            ["31 Mar 2021 EUR", "200.00", "(25.50)", "174.50"],
            [174.5, 300],
        ),
    ],
)
def test_in_a_closed_period_it_is_late_unless_it_enters(site, how, more, result, then):
    close(site, how)
    preview = site.pat.page("/adjustment", **HAIL | more)
    proposal = proposed(site, preview)
    for page in (preview, proposal, site.ann.submit(f"{proposal.url.path}/approve")):
        assert rows(page, "results") == [result]
        assert (f"booked in the period to {Q2}" in text_of(page)) == ("into" not in more)
    assert profits(site.service.ledger, Q1, Q2) == then


def test_a_debit_raises_a_reinsurance_asset_and_profit(site):
    site.add(b.ceded("paa"), b.treaty(b.premiums(400), end=Q4))
    form = text_of(site.pat.page("/adjustment", group="H"))
    assert "Debit: raise the asset" in form
    assert "Insurance revenue" not in form
    terms = {"group": "H", "side": "debit", "account": "reinsurance_recoveries", "amount": "1,040"}
    page = site.pat.page("/adjustment", **HAIL | terms)
    assert rows(page, "entries")[1:] == [
        ["Incurred claims held: present value", "1,040.00", ""],
        ["Amounts recovered from reinsurers", "", "1,040.00"],
    ]
    assert rows(page, "results") == [["31 Mar 2021 EUR", "(100.00)", "1,040.00", "940.00"]]


def test_a_reader_does_not_hold_up_the_writers_to_see_an_effect(site, monkeypatch):
    path = proposed(site, site.pat.page("/adjustment", **HAIL)).url.path
    head = site.head
    site.add(b.incurred(7, Q1, "later"))
    with monkeypatch.context() as patch:
        patch.delattr("ifrs17.web.effects.effect_of_writing")
        page = site.rita.page(path)
        assert f"measured at journal event {head}," in text_of(page)
        assert rows(page, "results") == [["31 Mar 2021 EUR", "200.00", "(25.50)", "174.50"]]
        assert site.rita.get(f"/v1{path}/effect").json()["measured_at"] == head
    for person in (site.ann, site.rita):
        page = person.page(path)
        assert "measured at journal event" not in text_of(page)
        assert rows(page, "results") == [["31 Mar 2021 EUR", "193.00", "(25.50)", "167.50"]]


def test_the_form_offers_the_groups_of_entities_in_every_currency(site):
    site.add(
        b.entity("US", "USD"),
        b.portfolio("T", "paa", entity="US", currency="USD"),
        b.contract(b.premiums(40), name="E", portfolio="T", group="T", end=Q1),
    )
    page = site.pat.page("/adjustment", **HAIL | {"group": "T"})
    assert rows(page, "results") == [["31 Mar 2021 US, USD", "40.00", "(25.50)", "14.50"]]
    assert "Profit (loss) of group T alone, to" in text_of(page)


def test_a_foreign_group_shows_the_effect_in_its_entitys_currency(empty):
    """100 dollars stand at 90 euros at the first quarter's end, and at 95 at the second's."""
    rates = b.exchange(0.8), b.exchange(0.9, Q1), b.exchange(0.95, Q2)
    dollars = b.portfolio("P", "paa", currency="USD", entity="E")
    empty.add(*SETTING, b.entity(), *rates, dollars, *policy())
    assert "Amount, in USD" in text_of(empty.pat.page("/adjustment", group="G"))
    page = empty.pat.page("/adjustment", **HAIL | {"amount": "100"})
    changes = {whose: change for whose, _, change, _ in rows(page, "results")}
    assert changes == {"31 Mar 2021 E, EUR": "(90.00)", "30 Jun 2021 E, EUR": "(5.00)"}


def test_a_file_that_reverses_an_adjustment_or_brings_its_group_shows_its_effect(empty):
    hail = adjustment(40, id="hail") | {"date": Q1}
    [(path, _)] = links_of(empty.add(*BOOK, hail), "/approvals/")
    assert rows(empty.ann.page(path), "results")[0][1:] == ["\N{EN DASH}", "160.00", "160.00"]
    empty.ann.submit(f"{path}/approve")
    undo = b.event("event_reversed", Q2, event="hail", reason="No hail")
    [(path, _)] = links_of(empty.add(undo), "/approvals/")
    assert rows(empty.ann.page(path), "results")[0][1:] == ["160.00", "40.00", "200.00"]
    [result] = empty.rita.get(f"/v1{path}/effect").json()["results"]
    assert (result["period_end"], result["profit"]) == (Q1, "40.00")


def test_a_fault_is_named_by_its_field_and_what_was_typed_is_kept(site):
    for wrong, said in [
        ({"amount": "25,50"}, "Amount : '25,50' is not an amount"),
        ({"amount": "-5"}, "with no sign"),
        ({"amount": "0.00"}, "above nil"),
        ({"amount": "9" * 90}, "Amount :"),
        ({"side": ""}, "Choose debit or credit"),
        ({"date": "2021-02-30"}, "Date :"),
        ({"component": "csm"}, "Balance to adjust : is no part of a group under paa"),
        ({"account": "cash"}, "Other side :"),
        ({"reason": " "}, "Reason :"),
        ({"into": Q1}, "Period :"),
        ({"into": Q1, "date": Q2}, f"Date : is after the period to {Q1}"),
        ({"group": "g"}, "Use one such as G"),
    ]:
        page = site.pat.page("/adjustment", 422, **HAIL | wrong)
        assert said in text_of(page), wrong
        assert "group" in wrong or f'value="{(HAIL | wrong)["amount"]}"' in page.text
    assert (site.head, site.service.approvals.all()) == (len(BOOK), [])


def test_the_same_adjustment_is_proposed_once_and_posted_once(site):
    preview = site.pat.page("/adjustment", **HAIL)
    [path] = {proposed(site, preview).url.path for _ in range(2)}
    site.ann.submit(f"{path}/approve")
    assert "has this very adjustment already" in text_of(site.pat.page("/adjustment", 422, **HAIL))
    assert "A preparer or an approver" in text_of(site.rita.page("/adjustment", **HAIL))


def test_a_preview_leaves_nothing_behind_for_the_event_that_takes_its_number(site):
    site.pat.page("/adjustment", **HAIL)
    site.add(b.incurred(7, Q1, "later"))
    assert "193.00" in text_of(site.rita.page("/groups", through=Q1))
    [result] = rows(site.pat.page("/adjustment", **HAIL), "results")
    assert result[1:] == ["193.00", "(25.50)", "167.50"]
