"""General ledger files from the pages, and the names of all downloads."""

import csv
import io
import zipfile
from decimal import Decimal
from urllib.parse import unquote

import pytest

import ifrs17
from tests.closing.test_provisional import Q1, Q2, TWO_ENTITIES, claim
from tests.support import books as b
from tests.web.pages.site import links_of, text_of

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")


@pytest.fixture
def ledger(empty, tmp_path):
    """The first quarter is final as version 3, and the second is provisional."""
    with ifrs17.Ledger(tmp_path / "ledger.db") as ledger:
        ledger.append([*TWO_ENTITIES, claim(100)])
        ledger.close(Q1, provisional=True)
        ledger.append([claim(30)], into=Q1)
        ledger.close(Q1, provisional=True)
        ledger.close(Q1)
        ledger.close(Q2, provisional=True)
        yield ledger


def export(site, period=Q1, format="csv", **form):
    ready = site.pat.submit("/downloads/export", period=period, format=format, **form)
    return text_of(ready), site.pat.page(links_of(ready, "/work/")[0][0])


def name_of(response):
    assert response.status_code == 200, response.text
    return response.headers["Content-Disposition"].split('"')[1].removeprefix("ifrs17-")


def claims_in(file):
    rows = csv.DictReader(io.StringIO(file.text))
    return sum(Decimal(row["amount"]) for row in rows if row["account_name"] == "Incurred claims")


def test_versions_go_out_once_each_and_the_page_marks_them(empty, ledger):
    def marks():
        return text_of(empty.rita.page("/downloads")).partition("What has been exported")[2]

    export(empty)  # a draft
    assert "31 Mar 2021 Not exported" in marks()
    said, first = export(empty, f"{Q1}/1", final="1")
    assert (claims_in(first), "only once" in said) == (100, False)
    assert "Version 3 of A and B not exported CSV, in detail" in marks()
    said, again = export(empty, f"{Q1}/1", final="1")
    assert (again.content, "Post it only once" in said) == (first.content, True)
    assert claims_in(export(empty, final="1", entity="A")[1]) == 30
    assert "31 Mar 2021 Version 3 of B not exported CSV" in marks()
    export(empty, final="1", entity="B")
    assert "30 Jun 2021 Provisional Not exported None 31 Mar 2021 Exported CSV" in marks()
    assert "version 3 less 1 of A by pat" in marks()
    assert "31 Mar 2021, latest version (exported)" in text_of(empty.pat.page("/downloads"))


def test_a_chart_of_ones_own_replaces_the_default(empty, ledger):
    export(empty, final="1")
    chart = empty.rita.page("/downloads/chart").text
    chart += '\n[[rules]]\naccount = "incurred_claims"\ncode = "77777"\n'
    files = {"chart": ("ours.toml", chart)}
    assert "were NOT used" in export(empty, final="1", files=files)[0]
    assert ",77777," in export(empty, final="1", files=files, replace="Our codes")[1].text
    assert "Set aside" in text_of(empty.rita.page("/downloads"))
    assert "77777" in empty.rita.page("/downloads/chart").text
    bad = {"format": "csv", "period": Q1, "files": {"chart": ("bad.toml", "[accounts")}}
    assert " bad.toml" in text_of(empty.pat.submit("/downloads/export", 422, **bad))
    empty.pat.submit("/downloads/export", 422, format="csv", period=f"{Q1}/x")


def test_the_pages_name_their_files(empty, ledger):
    assert name_of(export(empty)[1]) == f"{Q1}-csv-all-entities-v3-draft.csv"
    made = export(empty, f"{Q1}/2", "netsuite", entity="A", final="1")[1]
    assert name_of(made) == f"{Q1}-netsuite-A-v2-final.csv"
    oracle = export(empty, Q2, "oracle")[1]
    assert name_of(oracle) == f"{Q2}-oracle-all-entities-v1-draft.zip"
    assert zipfile.ZipFile(io.BytesIO(oracle.content)).namelist() == ["GlInterface.csv"]
    ready = empty.rita.submit(f"/downloads/workbook?through={Q1}&entity=B")
    assert f"Download ifrs17-{Q1}-accounts-B-v3-final.xlsx" in text_of(ready)
    ready = empty.rita.submit(f"/downloads/workbook?through={Q1}&consolidated=1")
    assert "-accounts-all-entities-consolidated-v3-final.xlsx" in text_of(ready)


def test_the_routes_name_their_files(empty, ledger):
    client = empty.pat
    client.headers["Authorization"] = f"Bearer {empty.tokens['pat']}"

    full = {"format": "csv", "full_name": True}

    def report(**query):
        return name_of(client.get("/v1/reports/pnl", params=full | query))

    assert report(through="2021-02-01") == f"{Q1}-pnl-all-entities-v3-final.csv"
    assert report(entity="A", format="xlsx") == f"{Q2}-pnl-A-v1-draft.xlsx"
    assert report(through=2021, group="H") == "2021-12-31-pnl-all-entities-H-draft.csv"
    assert report(through=Q1, set="finance=oci") == f"{Q1}-pnl-all-entities-what-if-draft.csv"
    assert report(through=Q1, restated=True) == f"{Q1}-pnl-all-entities-restated-draft.csv"
    assert report(known_at=len(TWO_ENTITIES) + 1) == f"{Q1}-pnl-all-entities-draft.csv"
    ledger.append([claim(5, Q2)], into=Q2)
    assert report() == f"{Q2}-pnl-all-entities-draft.csv"
    compared = client.post("/v1/compare", params=full, json={"restated": True, "through": Q1})
    assert name_of(compared) == f"{Q1}-compare-all-entities-restated-draft.csv"
    assert name_of(client.get("/v1/move-out?through=2021&entity=B")) == (
        "2021-12-31-openings-B-draft.xlsx"
    )
    body = {"format": "xero", "period": Q1, "dry_run": True, "full_name": True}
    assert name_of(client.post("/v1/exports", json=body)) == f"{Q1}-xero-all-entities-v3-draft.zip"
    ledger.append([b.entity('東京 "1"'), b.portfolio("T", "paa", entity='東京 "1"')])
    ledger.append([b.contract(b.premiums(1), name="E", portfolio="T", group="T", end=Q2)])
    answer = client.get("/v1/reports/pnl", params=full | {"entity": '東京 "1"'})
    assert unquote(answer.headers["Content-Disposition"]).endswith("-pnl-東京-1-draft.csv")
