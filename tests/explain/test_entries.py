"""IASB Example 1 by years: the CSM of 235.35 accretes to 247.12 and releases a third, 82.37."""

import json
from decimal import Decimal

import pytest

import ifrs17
from ifrs17.storage import engine
from ifrs17.storage.closed_rows import ClosedRows
from projections.posting.postings import Poster
from tests.cli.books import example_1, paa, write
from tests.support import books as b

YEARLY = b.event("policy_adopted", b.START, policy={"period": "year"})
LATE = b.incurred(30, "2021-06-30", "K2", contract="C1")


@pytest.fixture
def ledger(tmp_path):
    with ifrs17.Ledger(tmp_path / "ledger.db") as ledger:
        ledger.append(write(tmp_path / "first.jsonl", [*example_1(), YEARLY]), actor="ann")
        yield ledger


def entry_of(ledger, step, component, year=2021, cause="", **options):
    rows = ledger.movements(**options)
    wanted = (rows.step == step) & (rows.component == component) & (rows.cause == cause)
    [entry] = rows[wanted & (rows.period_end.dt.year == year)].entry
    return entry


def seqs(explanation):
    return [event.seq for event in explanation.trail.events]


def test_an_entry_shows_its_accounts_formula_paragraph_and_policy(ledger):
    it = ledger.explain(entry_of(ledger, "csm_released", "csm"))
    assert (it.amount, it.debit, it.credit) == (Decimal("-82.37"), "csm", "insurance_revenue")
    assert (it.group, str(it.period_end), it.paragraph) == ("G1", "2021-12-31", "44(e)")
    assert "current units / (current units + future units)" in it.formula
    assert "247.11" in it.figures
    assert "100 / (100 + 200)" in it.figures
    policy = {choice.key: (choice.value, choice.origin, choice.seq) for choice in it.policy}
    assert policy["model"] == ("gmm", "portfolio", 2)
    assert policy["discount_coverage_units"] == (False, "default", None)
    assert it.closed_by is None


def test_an_event_is_traced_to_its_file_row_actor_and_time(db, tmp_path):
    with ifrs17.Ledger(db) as ledger:
        ledger.append([YEARLY])
        ledger.append(write(tmp_path / "book.jsonl", example_1()), actor="ann")
        [event] = ledger.explain(entry_of(ledger, "premiums_received", "lrc_pv")).trail.events
        stored = next(ledger._store().envelopes(4))
    assert (event.seq, event.type, str(event.date)) == (5, "premium_received", "2021-01-01")
    assert (event.about, event.amount, event.currency) == ("C1", 900, "EUR")
    assert event.source.endswith("book.jsonl")
    assert (event.row, event.actor, event.recorded_at) == (4, "ann", stored.recorded_at)


def test_the_rounding_taken_up_is_shown():
    """A margin of 100 in thirds closes at 66.67, 33.33: the second 33.333 is posted as 33.34."""
    with ifrs17.Ledger(":memory:") as ledger:
        contract = b.contract(b.premiums(100), b.units(1, 1, 1))
        ledger.append([*b.setting(), YEARLY, contract, b.received(100)])
        it = ledger.explain(
            entry_of(ledger, "csm_released", "csm", 2022, through=2023), through=2023
        )
    assert (it.amount, it.rounding) == (Decimal("-33.34"), Decimal("-0.01"))
    assert "takes up -0.01" in str(it)


def test_a_prefix_will_do_if_only_one_entry_has_it(ledger, monkeypatch):
    entry = entry_of(ledger, "csm_released", "csm")
    assert ledger.explain(entry[:6].upper()).entry == entry
    monkeypatch.setattr(
        "projections.posting.books.Entry.id", lambda e, *_: f"abcd{abs(e.units):012}"
    )
    with pytest.raises(ifrs17.Refused, match="entries start with 'abcd'"):
        ledger.explain("abcd")


def test_a_what_if_is_explained_under_its_own_policy(ledger):
    """Discounted, the later units are 100/1.05 + 100/1.05^2 = 185.94: 247.12 x 100/285.94."""
    changed = {"discount_coverage_units": True}
    ledger.close("2021-12-31")
    it = ledger.explain(entry_of(ledger, "csm_released", "csm"), set=changed)
    assert it.amount == pytest.approx(Decimal("-86.42"), abs=Decimal("0.01"))
    assert ("discount_coverage_units", True, "what_if") in [
        (choice.key, choice.value, choice.origin) for choice in it.policy
    ]
    assert it.closed_by is None


def test_a_closed_entry_keeps_its_amount_events_and_policy(ledger):
    ledger.close("2021-12-31")
    ledger.append([LATE, b.event("policy_adopted", b.Y2, policy={"discount_coverage_units": True})])
    claims = ledger.explain(entry_of(ledger, "claims_incurred", "lic_pv"))
    assert (claims.amount, claims.amount_today) == (200, None)
    assert (claims.closed_by.seq, claims.closed_by.cut_off) == (8, 7)
    assert 5 in seqs(claims)
    assert 9 not in seqs(claims)
    released = ledger.explain(entry_of(ledger, "csm_released", "csm"))
    assert released.amount == Decimal("-82.37")
    assert {c.key: c.value for c in released.policy}["discount_coverage_units"] is False

    restated = ledger.explain(claims.entry, restated=True)
    assert restated.amount == 230
    assert {5, 9} <= set(seqs(restated))
    assert ledger.explain(claims.entry, restated=True, known_at=8).amount == 200
    adopted = ledger.explain(released.entry, restated=True).policy
    assert [(c.origin, c.seq) for c in adopted if c.key == "discount_coverage_units"] == [
        ("adopted", 10)
    ]


@pytest.mark.parametrize("closed_since", [False, True])
def test_a_catch_up_names_its_cause_and_only_its_own_group_s_late_events(ledger, closed_since):
    ledger.append(paa("other", 100))  # 8 to 11
    ledger.close("2021-12-31")
    elsewhere = b.incurred(5, "2021-06-30", "K3", contract="other")
    on_time = b.incurred(7, "2022-03-31", "K4", contract="C1")
    ledger.append([elsewhere, LATE, on_time])  # 13 to 15
    if closed_since:
        ledger.close("2022-12-31")
    entry = entry_of(ledger, "claims_incurred", "lic_pv", 2022, "late_events", group="G1")
    it = ledger.explain(entry)
    assert (it.amount, it.cause, seqs(it)) == (30, "late_events", [14])
    assert it.figures.replace(".00", "") == "230 - 200 = 30"


def test_a_reversal_is_named_with_its_reason(ledger):
    ledger.close("2021-12-31")
    ledger.append([b.event("event_reversed", b.Y2, seq=6, reason="never paid")])
    it = ledger.explain(entry_of(ledger, "claims_paid", "lic_pv", 2022, "late_events"))
    assert (it.amount, it.debit, seqs(it)) == (200, "cash", [9])
    assert "Reason: never paid" in str(it)


def test_a_change_of_policy_names_its_adoption(ledger):
    """The release would have been 86.42, not 82.37."""
    ledger.close("2021-12-31")
    ledger.append([LATE, b.event("policy_adopted", b.Y2, policy={"discount_coverage_units": True})])
    it = ledger.explain(entry_of(ledger, "csm_released", "csm", 2022, "policy_change"))
    assert it.amount == pytest.approx(Decimal("-4.05"), abs=Decimal("0.01"))
    assert (it.credit, seqs(it)) == ("opening_equity", [10])


def test_another_engine_s_close_is_shown_as_it_was_posted(ledger, monkeypatch):
    post = Poster.post

    def one_more(*arguments):
        entries = post(*arguments)
        for entry in entries:
            entry.units += {"csm_released": -100, "interest_accreted": 100}.get(entry.step, 0) * (
                entry.component == "csm"
            )
        return entries

    with monkeypatch.context() as older:
        older.setattr(Poster, "post", one_more)
        older.setattr(engine, "version", lambda: "0.0.0+older")
        ledger.close("2021-12-31")
    it = ledger.explain(entry_of(ledger, "csm_released", "csm"))
    assert (it.amount, it.amount_today) == (Decimal("-83.37"), Decimal("-82.37"))
    assert "Today's engine gives -82.37" in str(it)
    correction = ledger.explain(entry_of(ledger, "csm_released", "csm", 2022, "engine_correction"))
    assert (correction.amount, seqs(correction)) == (1, [8])


def test_many_events_are_summed_up_by_type_and_file(run, tmp_path):
    contracts = [b.contract(b.premiums(n), b.units(1, 1, 1), name=f"C{n}") for n in range(1, 301)]
    cash = [b.received(n, contract=f"C{n}") for n in range(1, 301)]
    files = {"a": [*b.setting(), YEARLY, *contracts], "b": cash[:100], "c": cash[100:]}
    assert run("append", *(write(tmp_path / f"{n}.jsonl", e) for n, e in files.items())).status == 0
    with ifrs17.Ledger() as ledger:
        entry = entry_of(ledger, "premiums_received", "lrc_pv")
        trail = ledger.explain(entry).trail
    assert trail.count == 300
    totals = [(total.source[-7:], total.count, total.amount) for total in trail.totals]
    assert totals == [("b.jsonl", 100, 5050), ("c.jsonl", 200, 40100)]
    assert [event.amount for event in trail.events] == list(range(291, 301))
    page = run("explain", entry).out.splitlines()
    assert len(page) < 70
    assert max(map(len, page)) <= 100
    assert "Not shown: 290 events. See them with --all." in page
    document = json.loads(run("explain", entry, "--all", "--format", "json").out)
    assert (document["amount"], len(document["trail"]["events"])) == ("45150.00", 300)


def test_a_user_s_text_cannot_drive_the_terminal(run, load):
    adjustment = {"group": "G1", "component": "lic_pv", "account": "incurred_claims", "amount": 5}
    load([*example_1(), b.event("adjustment_posted", b.Y1, reason="a\x1b[2Jb", **adjustment)])
    rows = run("report", "movements", "--format", "csv").rows
    [entry] = [row["entry"] for row in rows if row["step"] == "manual_adjustment"]
    page = run("explain", entry).out
    assert "\x1b" not in page
    assert "Reason: a\\x1b[2Jb" in page


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([], "nothing to explain"),
        (["csm"], "is not an entry's id"),
        (["0123456789abcdef"], "have no entry"),
        (["abcd", "--line", "csm"], "Give only one"),
        (["--group", "G1", "--line", "csm"], "field period: is missing"),
        (["--period", "2021-13-01", "--line", "csm"], "field period: 2021-13-01 is not a day"),
        (["--period", "2021", "--line", "proft"], "Use profit"),
        (["--period", "2019", "--line", "csm"], "no such figure"),
        (["--period", "2021", "--line", "csm", "--group", "G2"], "no group 'G2'"),
        (["abcd", "--output", "why.xlsx"], "cannot be written as xlsx"),
    ],
)
def test_what_cannot_be_explained_is_refused(run, load, arguments, said):
    load(example_1())
    result = run("explain", *arguments)
    assert (result.status, result.out) == (2, "")
    assert said in result.err


def test_a_closed_entry_stores_the_name_of_its_formula(ledger):
    ledger.close("2021-12-31")
    with ledger._store().reading() as journal:
        rows = ClosedRows(journal).period("2021-12-31").entries
    named = {row.step: json.loads(row.inputs)["formula"] for row in rows if row.component == "csm"}
    assert named["csm_released"] == "release_by_units"
    assert named["interest_accreted"] == "accretion"
