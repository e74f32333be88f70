"""Searching for a policy that the journal knows only from its claims."""

from contextlib import closing

from tests.support.books import Y1, event
from tests.web.pages.site import Site, links_of, text_of
from tests.web.serving import BOOK, reversal


def test_a_claim_on_a_group_is_found_by_its_policy(db):
    def claim(name, policy):
        return event("claim_incurred", Y1, claim=name, group="G", amount=5, meta={"policy": policy})

    def found(text, **more):
        page = site.rita.page("/search", q=text, **more)
        return [name for url, name in links_of(page, "/search") if url.endswith("#events")]

    with closing(Site(db)) as site:
        site.add(*BOOK)
        site.add(claim("A1", "00Ü-901"), claim("A2", "Ü-902"), claim("A3", "XÜ-901"))
        assert (found("ü-901"), found("Ü-9"), found("%")) == (["A1"], ["A1", "A2"], [])
        assert found("Ü-9", known_at=len(BOOK)) == []
        site.add(reversal(seq=len(BOOK) + 1))
        assert "A1 Reversed" in text_of(site.rita.page("/search", q="ü-901"))
