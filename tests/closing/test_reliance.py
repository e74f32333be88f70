"""A close checks what it relies on. It refuses a broken event, and does without a broken cache."""

import hashlib
import json
import struct

import pytest
import zstandard

import ifrs17
from ifrs17.runs import close as close_run
from ifrs17.runs import new_events, runner
from ifrs17.storage import checkpoint
from ledger.journal import chain
from tests.closing.support import as_owner, figure, reverse, run_sql
from tests.support import books as b

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

Q1, Q2, Q3 = "2021-03-31", "2021-06-30", "2021-09-30"
COLUMNS = (
    "hash_version, seq, append_end, recorded_at, actor, source, source_row, schema_version, "
    "portfolio, id, type, date, body"
)
TO_500_000 = "UPDATE journal_events SET body = replace(body, '\"500\"', '\"500000\"')"


def policy(name, portfolio="P", end=b.Y1):
    own = {"name": name, "portfolio": portfolio, "group": f"G{name}", "end": end}
    paid = b.received(365, contract=name, id=f"premium {name}")
    return [b.contract(b.premiums(365), id=name, **own), paid]


@pytest.fixture
def books(ledger):
    """With the first quarter closed. Half of P is ceded to R, and Q stands apart.

    C and D each earn 1 a day. E has run off. The claim of 500 on C is open.
    """
    ledger.append(
        [
            *b.setting("paa"),
            b.portfolio("Q", "paa"),
            b.ceded("paa"),
            *policy("C"),
            *policy("D", "Q"),
            *policy("E", "Q", end="2021-01-31"),
            b.incurred(500, "2021-02-01", risk_adjustment=0, id="claim"),
            b.quota_share(0.5, end=b.Y1),
        ]
    )
    ledger.close(Q1)
    return ledger


def seq_of(db, name):
    return run_sql(db, f"SELECT seq FROM journal_events WHERE id = '{name}'")[0][0]


def rehash(db, first, last):
    """As an editor would, who knows the format."""
    [(previous,)] = run_sql(db, f"SELECT hash FROM journal_events WHERE seq = {first - 1}")
    rows = f"FROM journal_events WHERE seq BETWEEN {first} AND {last} ORDER BY seq"
    for row in run_sql(db, f"SELECT {COLUMNS} {rows}"):
        previous = chain.hash_of(previous, row)
        run_sql(db, f"UPDATE journal_events SET hash = '{previous}' WHERE seq = {row[1]}")


def lose_names(db, condition):
    off = ["ALTER TABLE journal_names DISABLE TRIGGER USER"] * db.startswith("postgresql")
    as_owner(db, *off, f"DELETE FROM journal_names WHERE {condition}")


def refused(ledger, db, message):
    tables = "journal_events", "journal_closed_groups", "journal_closed_entries"
    before = [run_sql(db, f"SELECT count(*) FROM {table}") for table in tables]
    for dry_run in (True, False):
        with pytest.raises(ifrs17.Refused, match=message):
            ledger.close(Q2, dry_run=dry_run)
    assert [run_sql(db, f"SELECT count(*) FROM {table}") for table in tables] == before


def closes_rightly(ledger):
    """The claim is paid in the second quarter, and the treaty takes half of it."""
    trial, closed = ledger.close(Q2, dry_run=True), ledger.close(Q2)
    assert trial.results.equals(closed.results)
    revenue = closed.results.set_index("group").insurance_revenue
    assert revenue.to_dict() == {"GC": 91, "GD": 91, "GE": 0, "H": 0}
    assert [figure(ledger, "lic", Q2, group=name) for name in ("GC", "H")] == [500, -250]
    assert not set(closed.checks.check) & {"catch_up"}


@pytest.mark.parametrize("cache", ["kept", "dropped"])
def test_an_altered_open_claim_refuses_the_close(books, db, cache):
    as_owner(db, f"{TO_500_000} WHERE id = 'claim'")
    if cache == "dropped":
        run_sql(db, "DROP TABLE IF EXISTS journal_snapshots")
    refused(books, db, f"journal event {seq_of(db, 'claim')}: was altered")


@pytest.mark.parametrize(
    ("rows", "message"),
    [(1, "was altered or inserted"), (2, "was altered or inserted"), (99, "chain was rewritten")],
)
def test_so_does_one_whose_hash_was_made_again(books, db, rows, message):
    as_owner(db, f"{TO_500_000} WHERE id = 'claim'")
    rehash(db, seq_of(db, "claim"), seq_of(db, "claim") + rows - 1)
    refused(books, db, message)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("DELETE FROM journal_events WHERE id = 'claim'", "is missing"),
        ("DELETE FROM journal_events WHERE id = 'new'", "is missing"),
        ("DELETE FROM journal_events WHERE id = 'last'", "is missing"),
        (f"{TO_500_000} WHERE id = 'new'", "was altered"),
        ("UPDATE journal_events SET portfolio = 'Q' WHERE id = 'claim'", "was altered"),
        ("UPDATE journal_events SET actor = 'x' WHERE type = 'curve_published'", "was altered"),
        ("UPDATE journal_events SET type = 'x' WHERE type = 'period_closed'", "was altered"),
        ("UPDATE journal_events SET body = replace(body, 'digest', 'other')", "was altered"),
        (f"UPDATE journal_events SET body = replace(body, '{Q1}', '{Q2}')", "was altered"),
        (
            "UPDATE journal_events SET body = replace(body, 'checkpoint\":\"', 'checkpoint\":\"0')",
            "was altered",
        ),
        # The reversal would find nothing, and the close would not read that event again.
        ("UPDATE journal_events SET id = 'other' WHERE id = 'premium E'", "was altered"),
        ("UPDATE journal_events SET portfolio = 'P' WHERE id = 'premium E'", "was altered"),
    ],
)
def test_any_broken_event_that_it_needs_refuses_the_close(books, db, statement, message):
    new = b.paid(500, "2021-05-01", id="new"), reverse("premium E") | {"id": "last"}
    books.append(list(new))
    as_owner(db, statement)
    refused(books, db, message)


@pytest.mark.parametrize("cache", ["kept", "dropped"])
@pytest.mark.parametrize(
    "lost", ["namespace = 'portfolio' AND name = 'Q'", "namespace = 'linked_portfolio'", "1 = 1"]
)
def test_nothing_is_left_out_because_the_index_lost_it(books, db, lost, cache):
    lose_names(db, lost)
    if cache == "dropped":
        run_sql(db, "DROP TABLE IF EXISTS journal_snapshots")
    [fault] = books.verify().faults
    assert "index of names" in fault.message
    closes_rightly(books)
    assert figure(books, "insurance_revenue", Q3) == 2 * 92
    assert figure(books, "lic", Q3, group="H") == -250
    assert all("index of names" in fault.message for fault in books.verify().faults)


def test_a_report_refuses_to_leave_out_a_portfolio_that_the_index_lost(books, db):
    lose_names(db, "namespace = 'portfolio' AND name = 'Q'")
    with pytest.raises(ifrs17.Refused, match="index of names"):
        books.pnl(through=Q2)


@pytest.mark.parametrize("name", ["P", "R"])
def test_either_row_of_a_link_is_enough_for_a_report(books, db, name, monkeypatch):
    monkeypatch.setattr(runner, "SMALL_JOURNAL", 0)
    lose_names(db, f"namespace = 'linked_portfolio' AND name = '{name}'")
    assert figure(books, "insurance_revenue", Q2) == 2 * 91
    assert figure(books, "lic", Q2, group="H") == -250


def test_a_report_refuses_to_measure_a_treaty_without_what_it_covers(books, db, monkeypatch):
    monkeypatch.setattr(runner, "SMALL_JOURNAL", 0)
    lose_names(db, "namespace = 'linked_portfolio'")
    with pytest.raises(ifrs17.Refused, match="which was not read"):
        books.pnl(through=Q2)


def test_a_portfolio_that_the_index_lost_is_still_shown_alone(books, db):
    lose_names(db, "namespace = 'portfolio' AND name = 'R'")
    assert set(books.pnl(through=Q2, portfolio="R").group) == {"H"}


@pytest.mark.parametrize(
    ("namespace", "name", "again"),
    [
        ("claim", "K", b.incurred(500, "2021-04-01", contract="D")),
        ("contract", "C", b.contract(b.premiums(365), portfolio="Q", group="GD", end=b.Y1)),
        ("group", "GC", b.contract(b.premiums(365), name="N", portfolio="Q", group="GC")),
        ("portfolio", "Q", b.portfolio("Q", "gmm")),
    ],
)
def test_a_name_that_was_given_twice_refuses_the_close(books, db, namespace, name, again):
    lose_names(db, f"namespace = '{namespace}' AND name = '{name}'")
    books.append([again | {"id": "again"}])
    refused(books, db, f"journal event {seq_of(db, 'again')}: {namespace} '{name}' is already")
    books.append([reverse("again")])
    assert books.close(Q2).results.set_index("group").insurance_revenue["GC"] == 91


def test_an_append_works_from_no_altered_event(books, db):
    as_owner(db, f"{TO_500_000} WHERE id = 'claim'")
    with pytest.raises(ifrs17.Refused, match=f"journal event {seq_of(db, 'claim')}: was altered"):
        books.append([b.paid(100_000, "2021-05-01")])


def blobs(db):
    return {
        key: bytes(blob) for key, blob in run_sql(db, "SELECT key, states FROM journal_snapshots")
    }


def put(db, key, blob):
    literal = f"'\\x{blob.hex()}'" if db.startswith("postgresql") else f"x'{blob.hex()}'"
    digest = hashlib.sha256(blob).hexdigest()
    run_sql(
        db,
        f"DELETE FROM journal_snapshots WHERE key = '{key}'",
        f"INSERT INTO journal_snapshots VALUES ('{key}', '{digest}', '', {literal})",
    )


def with_a_smaller_claim(blob):
    """A blob of states, in which the 500 outstanding have become 5."""
    totals, marks, states = blob.split(b"\n", 2)
    states, five_hundred = zstandard.decompress(states), struct.pack("<d", 500)
    assert five_hundred in states
    forged = zstandard.compress(states.replace(five_hundred, struct.pack("<d", 5)))
    return b"\n".join([totals, marks, forged])


@pytest.mark.parametrize("how", ["under its key", "with every digest", "and the manifest's key"])
def test_a_snapshot_edited_with_the_writers_rights_is_not_used(books, db, how):
    kept = blobs(db)
    named = json.loads(books.events(type="period_closed").body.iloc[-1])["checkpoint"]
    edited = {key: with_a_smaller_claim(blob) for key, blob in kept.items() if b'{"GC": [' in blob}
    [(key, forged)] = edited.items()
    digest = hashlib.sha256(forged).hexdigest()
    manifest = kept[named].replace(key.encode(), digest.encode())
    if how == "under its key":
        put(db, key, forged)
    else:
        run_sql(db, f"DELETE FROM journal_snapshots WHERE key IN ('{key}', '{named}')")
        put(db, digest, forged)
        put(
            db,
            hashlib.sha256(manifest).hexdigest() if how == "with every digest" else named,
            manifest,
        )
    closes_rightly(books)
    assert books.verify().ok


@pytest.fixture
def read(monkeypatch):
    """The seq of every event that is hashed, in a journal much longer than a close looks back."""
    seqs, hash_of = set(), chain.hash_of
    monkeypatch.setattr(chain, "hash_of", lambda h, row: seqs.add(row[1]) or hash_of(h, row))
    monkeypatch.setattr(new_events, "LOOK_BACK", 1)
    return seqs


def test_a_close_reads_only_the_new_events_and_those_of_no_portfolio(books, db, read):
    cut_off = books.status().cut_off
    books.append([b.paid(500, "2021-05-01")])
    read.clear()
    general = run_sql(db, "SELECT seq FROM journal_events WHERE portfolio IS NULL")
    books.close(Q2)
    assert read == {seq for (seq,) in general} | {cut_off, cut_off + 2}


def test_an_event_altered_further_back_changes_no_figure_and_verify_finds_it(books, db, read):
    as_owner(db, f"{TO_500_000} WHERE id = 'claim'")
    closes_rightly(books)
    assert figure(books, "lic", Q3, group="GC") == 500
    assert "was altered" in books.verify().faults[0].message


def test_a_reversal_finds_its_event_by_the_id_that_a_close_verified(books, db, read):
    books.append([reverse("premium E")])
    as_owner(db, "UPDATE journal_events SET id = 'other' WHERE id = 'premium E'")
    books.close(Q2)
    assert figure(books, "lrc", Q2, group="GE") == -365


def test_a_checkpoint_that_lacks_any_blob_changes_no_figure_and_is_made_again(books, db, read):
    right = books.close(Q2, dry_run=True).results
    for key, blob in blobs(db).items():
        put(db, key, b"junk")
        assert books.close(Q2, dry_run=True).results.equals(right)
        put(db, key, blob)
    for key in blobs(db):
        put(db, key, b"junk")
    closes_rightly(books)
    read.clear()
    books.close(Q3)
    assert seq_of(db, "E") not in read
    assert b"junk" not in blobs(db).values()


def test_a_checkpoint_of_another_format_is_not_read(books, db, read, monkeypatch):
    monkeypatch.setattr(checkpoint, "FORMAT", 0)
    closes_rightly(books)
    assert seq_of(db, "E") in read


def test_only_the_last_period_of_a_close_names_its_checkpoint(books):
    books.close(Q3)
    bodies = map(json.loads, books.events(type="period_closed").body)
    assert ["checkpoint" in body for body in bodies] == [True, False, True]


def test_a_new_link_to_an_old_name_is_found_without_the_index(books, db, monkeypatch):
    on_d = {"name": "U", "group": "HD", "covers": [{"contract": "D", "share": 0.5}]}
    cover = b.quota_share(0.5, start="2021-04-01", end=b.Y1, **on_d)
    books.append([cover, b.incurred(80, "2021-05-01", "L", contract="D", risk_adjustment=0)])
    off = ["ALTER TABLE journal_names DISABLE TRIGGER USER"] * db.startswith("postgresql")
    as_owner(db, *off, "DELETE FROM journal_names")
    monkeypatch.setattr(close_run, "summarised", None)  # which a checkpoint makes needless
    books.close(Q2)
    assert figure(books, "lic", Q2, group="HD") == -40
