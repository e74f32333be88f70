"""The period page, and a period's files by the recipe. The sums are worked by hand."""

from contextlib import closing
from decimal import Decimal

import pytest

from tests.web.pages.site import Site, links_of, text_of

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
Q1, Q2 = "2024-03-31", "2024-06-30"
RECIPE = """
starts = 2024-01-01
policy = { period = "quarter" }
entities = { North = "EUR", South = "EUR" }

[portfolios]
motor = { entity = "North", model = "paa", currency = "EUR", curve = "main" }
home = { entity = "South", model = "paa", currency = "EUR", curve = "main" }

[[feeds]]
kind = "curve"
files = "curve.csv"
name = "main"

[[feeds]]
kind = "policies"
files = "in/policies_{year}Q{quarter}.csv"
map = "policies.toml"

[[feeds]]
kind = "premiums"
files = "cash_{year}Q{quarter}.csv"
control = "amount"
totals = { "cash_2024Q2.csv" = 50 }

[[feeds]]
kind = "events"
files = "other_{year}Q{quarter}*.jsonl"
optional = true
"""
POLICIES = (
    "contract,portfolio,coverage_start,coverage_end,Price\n"
    "M1,motor,2024-01-01,2024-03-31,1200\nH1,home,2024-01-01,2024-03-31,300\n"
)
CASH = "id,contract,date,amount\nR1,M1,2024-01-05,1200\nR2,H1,2024-01-05,{}\n"
FILES = {"policies_2024Q1.csv": POLICIES, "cash_2024Q1.csv": CASH.format(300)}


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "company").mkdir()
    (folder / "recipe.toml").write_text(RECIPE)
    (folder / "policies.toml").write_text('[columns]\npremium = "Price"\n')
    (folder / "curve.csv").write_text("date,term,spot\n2023-12-31,1,0%\n2024-03-31,1,0%\n")
    return folder


@pytest.fixture
def site(folder, tmp_path):
    with closing(Site(str(tmp_path / "ledger.db"), folder / "recipe.toml")) as site:
        yield site


def preview(site, files, status=200, date=Q1, **form):
    sent = [("files", each) for each in files.items()]
    return site.pat.submit(f"/period/load?date={date}", status, sent, **form)


def load(site, files=FILES, **form):
    return site.pat.submit(preview(site, files, **form).url.path)


def approve(site, status=200):
    held = site.service.approvals.all("pending")[0]
    return site.ann.submit(f"/approvals/{held.id}/approve", status)


def close(site, how="", date=Q1):
    site.pat.submit("/close", date=date, how=how)
    approve(site)


def received(site, through=Q1):
    rows = site.service.ledger.movements(through=through).to_dict("records")
    own = (row for row in rows if str(row["period_end"])[:10] == through)
    return sum(row["amount"] for row in own if row["step"] == "premiums_received")


def loads(site):
    return site.service.ledger.loads()[["file", "status"]].values.tolist()


def test_a_file_that_serves_every_period_is_not_done_without_this_periods_rows(site):
    def states():
        due = site.rita.get("/v1/loads/due", params={"date": Q2}).json()
        return due["files"][0]["status"], "1 without rows" in text_of(site.rita.page(page))

    page, curve = f"/period?date={Q2}", "date,term,spot\n2023-12-31,1,0%\n2024-03-31,1,0%\n"
    cash = "id,contract,date,amount\nR3,M2,2024-04-05,50\n"
    policies = POLICIES.splitlines()[0] + "\nM2,motor,2024-04-01,2024-06-30,50\n"
    load(site)
    load(site, {"policies_2024Q2.csv": policies, "cash_2024Q2.csv": cash}, date=Q2)
    assert states() == ("lacks rows", True)
    load(site, {"curve.csv": (curve := curve + "2024-05-31,1,0%\n")}, date=Q2)
    assert states() == ("lacks rows", True)
    load(site, {"curve.csv": curve + "2024-06-28,1,0%\n"}, date=Q2)
    assert states() == ("loaded", False)


def test_no_step_is_done_while_an_earlier_one_will_undo_it(site):
    def page(date):
        return text_of(site.rita.page("/period", date=date))

    load(site)
    assert "Checks Nothing found so far" in page(Q2)
    close(site, "provisional")
    site.service.ledger.export("csv", Q1)
    assert "General ledger Exported" in page(Q1)
    load(site, {"cash_2024Q1.csv": CASH.format(250)}, supersede="on", into="1")
    approve(site)
    assert "General ledger Awaits the new version" in page(Q1)


def test_the_page_follows_a_period_from_its_files_to_its_export(site):
    def page():
        return text_of(site.rita.page("/period", date=Q1))

    assert "Period to 31 Mar 2024" in text_of(site.rita.page("/period"))
    assert "3 of 4 due" in page()
    assert "curve.csv Curve Due The server has a copy" in page()
    load(site)
    assert "Files All loaded" in page()
    assert "North EUR 1,200.00" in page()
    assert "South EUR 300.00" in page()
    close(site, "provisional:North")
    assert "North Version 1, provisional" in page()
    assert "South None yet" in page()
    site.service.ledger.export("csv", Q1, entity="North")
    assert "General ledger Exported" in page()
    close(site)
    assert "North Version 2, final" in page()
    assert "North Not exported Export version 2" in page()
    assert "Period to 30 Jun 2024" in text_of(site.rita.page("/period"))


def test_a_finding_of_an_earlier_open_period_is_told_apart(site):
    load(site, FILES | {"cash_2024Q1.csv": CASH.partition("R2")[0]})
    assert "Premiums missing 1 in South" in text_of(site.rita.page("/period", date=Q1))
    assert "of earlier periods" not in text_of(site.rita.page("/period", date=Q1))
    assert "Of these, 1 is of earlier periods" in text_of(site.rita.page("/period", date=Q2))


def test_every_step_leads_to_a_page(site):
    load(site)
    close(site, "provisional")
    close(site, "provisional")
    for url in {url for url, _ in links_of(site.pat.page("/period"), "/")}:
        site.pat.page(url)


def test_a_preview_adds_nothing_and_the_load_records_the_recipes_names(site, folder):
    page = preview(site, FILES)
    assert site.head == 0
    assert "in/policies_2024Q1.csv Policies Ready 2" in text_of(page)
    site.pat.submit(page.url.path)
    site.pat.submit(page.url.path)  # a second click
    names = ["curve.csv", "recipe.toml", "in/policies_2024Q1.csv", "cash_2024Q1.csv"]
    assert loads(site) == [[name, "live"] for name in names]
    sources = site.service.ledger.events()["source"]
    assert {source.partition(" sha256")[0] for source in sources} == set(names)
    assert received(site) == 1500
    assert "nothing to load" in text_of(preview(site, {}))


def test_a_missing_or_faulty_file_stops_all_and_only_that_one_is_sent_again(site, folder):
    page = preview(site, {"policies_2024Q1.csv": POLICIES}, 422)
    assert "cash_2024Q1.csv: is missing" in text_of(page)
    assert str(folder) not in page.text
    kept = {"kept": "in/policies_2024Q1.csv", "earlier": page.url.path.rpartition("/")[2]}
    page = preview(site, {"cash_2024Q1.csv": CASH.format("lots")}, 422, **kept)
    assert "cash_2024Q1.csv, line 3" in text_of(page)
    assert site.head == 0
    site.pat.submit(page.url.path, 409)
    assert "line 2" in text_of(
        preview(
            site,
            {"policies_2024Q1.csv": POLICIES.replace("1200", "?"), "cash_2024Q1.csv": ""},
            422,
            **kept,
        )
    )
    load(site, {"cash_2024Q1.csv": CASH.format(300)}, **kept)
    assert received(site) == 1500


def test_a_sent_file_cannot_stand_for_a_map_a_recipe_or_another_path(site, folder):
    strays = {"policies.toml": "", "recipe.toml": "", "../../elsewhere.csv": "", "..": ""}
    text = text_of(preview(site, FILES | strays, 422))
    assert text.count("is not a file that the recipe names for this period") == 4
    text = text_of(preview(site, FILES | {"cash_2024Q2.csv": "", "../curve.csv": "?"}, 422))
    assert "Left out, as they are for other periods: cash_2024Q2.csv." in text
    assert (folder / "curve.csv").read_text().startswith("date")


def test_control_totals_come_from_the_recipe_or_else_from_the_form(site):
    name = "total:cash_2024Q1.csv"
    page = preview(site, FILES, 422, **{name: "1,499.00"})
    assert "has 1,500 under 'amount', but its control total is 1,499.00" in text_of(page)
    assert 'value="1,499.00"' in page.text
    assert "is not a number" in text_of(preview(site, FILES, 422, **{name: "1.5k"}))
    assert "Loaded 2 1,500.00" in text_of(load(site, **{name: "1,500.00"}))
    second = {
        "policies_2024Q2.csv": POLICIES.replace("M1", "M2"),
        "cash_2024Q2.csv": "id,contract,date,amount\nR3,M2,2024-04-05,60\n",
    }
    text = text_of(preview(site, second, 422, Q2, **{"total:cash_2024Q2.csv": "60"}))
    assert "has the control total 50 in the recipe, not 60" in text


def test_a_file_that_fits_a_pattern_gets_a_field_for_its_total_once_it_is_sent(site, folder):
    (folder / "recipe.toml").write_text(RECIPE.replace('files = "cash_', 'files = "*cash_'))
    assert "total:" not in site.pat.page("/period/load").text
    files = {"policies_2024Q1.csv": POLICIES, "bank cash_2024Q1.csv": CASH.format(300)}
    assert 'name="total:bank cash_2024Q1.csv"' in preview(site, files).text
    page = preview(site, files, 422, **{"total:bank cash_2024Q1.csv": "15"})
    assert "its control total is 15" in text_of(page)


def test_a_changed_file_supersedes_only_with_approval_and_the_folder_cannot_undo_it(site, folder):
    (folder / "cash_2024Q1.csv").write_text(CASH.format(30))
    load(site, {"policies_2024Q1.csv": POLICIES})
    right = {"cash_2024Q1.csv": CASH.format(300)}
    assert "has changed since load 4" in text_of(preview(site, right, 422))
    assert "await approval" in text_of(load(site, right, supersede="on"))
    assert received(site) == 1230
    site.add({"type": "curve_published", "date": Q2, "curve": "other", "rates": {"1": 0}})
    approve(site)
    assert received(site) == 1500
    assert ["cash_2024Q1.csv", "superseded"] in loads(site)
    text = text_of(preview(site, {}, supersede="on"))
    assert "nothing to load" in text
    assert "The server's copy of cash_2024Q1.csv differs from load 6" in text
    assert not site.service.ledger.verify().faults


def test_a_correction_of_another_name_stands_for_the_recipes_file(site, folder):
    (folder / "cash_2024Q1.csv").write_text(CASH.format(30))
    load(site, {"policies_2024Q1.csv": POLICIES})
    page = site.pat.upload(CASH.format(300), "right.csv", "premiums", supersede="4")
    site.pat.submit(page.url.path)
    approve(site)
    assert "cash_2024Q1.csv Premiums Loaded Load 5" in text_of(site.rita.page("/period"))
    assert "nothing to load" in text_of(preview(site, {}))
    again = {"cash_2024Q1.csv": CASH.format(300).replace("R", "S")}
    assert "has changed since load 5 (right.csv). Tick “Supersede”" in text_of(
        preview(site, again, 422)
    )
    site.pat.submit(site.pat.submit("/loads/5", reason="Another company's").url.path)
    approve(site)
    assert "cash_2024Q1.csv was withdrawn once before" in text_of(preview(site, {}))


def test_a_file_that_was_uploaded_alone_counts_as_loaded(site):
    load(site)
    later = POLICIES.replace("M1", "M2").replace("H1", "H2")
    page = site.pat.upload(later, "policies_2024Q2.csv", "policies", columns="premium = Price")
    site.pat.submit(page.url.path)
    assert "in/policies_2024Q2.csv Policies Loaded" in text_of(site.rita.page("/period", date=Q2))


def test_held_files_tell_of_a_close_that_has_come_since(site):
    load(site)
    held = load(site, {"cash_2024Q1.csv": CASH.format(250)}, supersede="on")
    close(site)
    text = text_of(site.ann.page(links_of(held, "/approvals/")[0][0]))
    assert "the books have been closed through 2024-03-31. Events dated up to then: 2." in text
    approve(site)
    assert (received(site), received(site, Q2)) == (1500, -50)


@pytest.mark.parametrize("date", ["soon", "0001-01-01", "9999-12-31"])
def test_a_date_that_is_no_period(site, date):
    site.rita.page("/period", 422, date=date)
    preview(site, FILES, 422, date)


def test_files_enter_a_provisional_period_once_approved(db, folder):
    late = '{"type": "premium_received", "date": "2024-02-01", "contract": "H1", "amount": 70}'
    with closing(Site(db, folder / "recipe.toml")) as site:
        load(site, FILES | {"cash_2024Q1.csv": CASH.format(200)})
        close(site, "provisional")
        load(site, {"other_2024Q1_a.jsonl": late})
        assert "other_2024Q1_a.jsonl Events After the cut-off" in text_of(site.pat.page("/period"))
        page = preview(site, {"other_2024Q1_b.jsonl": late.replace("70", "30")}, into="1")
        assert "other_2024Q1_a.jsonl Events Enters the period" in text_of(page)
        site.pat.submit(page.url.path)
        assert received(site) == 1400
        assert "1 waiting" in text_of(site.pat.page("/period"))
        approve(site)
        assert received(site) == 1500
        assert "Needs a new version" in text_of(site.pat.page("/period"))
        assert loads(site)[-1] == ["other_2024Q1_b.jsonl", "live"]
        assert not site.service.ledger.verify().faults


def test_an_adjustment_holds_every_file_and_a_changed_recipe_voids_the_approval(site, folder):
    adjustment = (
        '{"type": "adjustment_posted", "date": "2024-03-31", "group": "motor/2024/remaining", '
        '"component": "lic_pv", "account": "incurred_claims", "amount": 5, "reason": "Hail"}'
    )
    page = load(site, FILES | {"other_2024Q1.jsonl": adjustment})
    proposal = text_of(site.ann.page(links_of(page, "/approvals/")[0][0]))
    assert "other_2024Q1.jsonl Events Ready 1" in proposal
    assert site.head == 0
    (folder / "policies.toml").write_text('scale = 2\n[columns]\npremium = "Price"\n')
    assert "other events than were shown" in text_of(approve(site, 409))
    assert site.head == 0
    (folder / "policies.toml").write_text('[columns]\npremium = "Price"\n')
    approve(site)
    assert site.service.ledger.pnl()["profit"].sum() == Decimal(1495)
    assert not site.service.ledger.verify().faults


def test_what_is_loaded_is_what_was_previewed(site, folder):
    page = preview(site, FILES)
    (folder / "curve.csv").write_text("date,term,spot\n2023-12-31,1,9%\n")
    assert "changed since the preview" in text_of(site.pat.submit(page.url.path, 422))
    assert site.head == 0


def test_two_folders_with_one_name_and_one_file_for_every_period(site, folder):
    feeds = [
        f'[[feeds]]\nkind = "expenses"\nfiles = "{name}/costs.csv"\nwhere.date = "{{date}}"\n'
        for name in ("north", "south")
    ]
    (folder / "recipe.toml").write_text(RECIPE + "".join(feeds))
    costs = "id,contract,date,amount\n{0}a,{0},2024-03-31,5\n{0}b,{0},2024-06-30,7\n".format
    text = text_of(preview(site, FILES | {"costs.csv": costs("M1")}, 422))
    assert "may be north/costs.csv or south/costs.csv" in text
    assert 'name="folder:north"' in site.pat.page("/period/load").text
    sent = [("files", each) for each in FILES.items()]
    sent += [
        (f"folder:{n}", ("costs.csv", costs(c))) for n, c in [("north", "M1"), ("south", "H1")]
    ]
    site.pat.submit(site.pat.submit("/period/load", 200, sent).url.path)
    assert "All loaded" in text_of(site.pat.page("/period", date=Q1))
    assert "north/costs.csv Expenses Due" in text_of(site.pat.page("/period", date=Q2))


def test_without_a_sound_recipe_the_page_says_so(site, folder, tmp_path):
    (folder / "recipe.toml").write_text("colour = 1")
    assert "recipe.toml, line 1, field colour" in text_of(site.rita.page("/period"))
    with closing(Site(str(tmp_path / "other.db"))) as bare:
        assert "started without a recipe" in text_of(bare.rita.page("/period"))
        assert "has no recipe" in text_of(bare.pat.page("/period/load", 409))


def test_the_route_loads_as_the_pages_do(site):
    def post(files=FILES, name="pat", data=None, **query):
        return site.pat.post(
            "/v1/loads",
            params={"date": "2024-02-10", **query},
            files=[("files", each) for each in files.items()],
            data=data,
            headers={"Authorization": f"Bearer {site.tokens[name]}"},
        )

    def due():
        files = site.rita.get("/v1/loads/due", params={"date": Q1}).json()["files"]
        return [file["status"] for file in files]

    assert due() == ["in the folder", "due", "due", "optional"]
    assert post(name="rita").status_code == 403
    assert post(data={"dry_run": "true"}).status_code == 422
    assert [p["message"] for p in post({}).json()["problems"]] == [
        "in/policies_2024Q1.csv: is missing",
        "cash_2024Q1.csv: is missing",
    ]
    assert (post(dry_run=True).json()["status"], site.head) == ("checked", 0)
    answer = post(total="cash_2024Q1.csv=1500").json()
    assert (answer["status"], answer["added"], answer["last_day"]) == ("loaded", site.head, Q1)
    assert answer["files"][3]["control"] == "1500"
    assert due() == ["loaded", "loaded", "loaded", "optional"]
    held = post({"cash_2024Q1.csv": CASH.format(250)}, supersede=True)
    assert (held.status_code, held.json()["added"], received(site)) == (202, 0, 1500)
    approve(site)
    assert received(site) == 1450
