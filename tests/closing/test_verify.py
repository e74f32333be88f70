import hashlib
import json
import zipfile

import pytest

import ifrs17
from ifrs17.audit import members
from ifrs17.storage import engine
from tests.closing.support import (
    FIRST_YEAR,
    LATE_CLAIM,
    SECOND_YEAR,
    as_owner,
    older_engine,
    run_sql,
)
from tests.support import books as b
from tests.support.books import Y1, Y2, Y3

ENTRIES, GROUPS = "journal_closed_entries", "journal_closed_groups"
RELEASE = f"period_end = '{Y1}' AND step = 'csm_released'"


def three_closes(ledger):
    for events, day in ((FIRST_YEAR, Y1), (LATE_CLAIM + SECOND_YEAR, Y2), ([], Y3)):
        ledger.append(events)
        ledger.close(day)
    return ledger


def copied(table, where, change):
    return [
        f"CREATE TEMP TABLE copy AS SELECT * FROM {table} WHERE {where}",
        f"UPDATE copy SET {change}",
        f"INSERT INTO {table} SELECT * FROM copy",
    ]


def test_sound_books_verify(ledger):
    found = three_closes(ledger).verify()
    assert (found.ok, found.events, found.periods, found.differences) == (True, 14, 3, ())


@pytest.mark.parametrize(
    ("statements", "named"),
    [
        (
            [f"UPDATE {ENTRIES} SET amount = '-61.00' WHERE {RELEASE}"],
            "csm_released, csm) was altered: its amount is '-61.00', and the replay gives '-60.00'",
        ),
        ([f"UPDATE {ENTRIES} SET amount = 'x' WHERE {RELEASE}"], "csm) was altered: its amount"),
        ([f"UPDATE {ENTRIES} SET entry = 'x' WHERE {RELEASE}"], "csm) was altered: its entry"),
        ([f"UPDATE {ENTRIES} SET inputs = '{{}}' WHERE {RELEASE}"], "csm) was altered: its inputs"),
        ([f"DELETE FROM {ENTRIES} WHERE {RELEASE}"], "G, csm_released, csm) is missing"),
        ([f"DELETE FROM {ENTRIES} WHERE period_end = '{Y1}'"], "entry row 1 ("),
        (copied(ENTRIES, RELEASE, "position = 99"), "entry row 99 ("),
        (copied(ENTRIES, RELEASE, "position = 0, entry = 'x'"), "csm_released, csm) was inserted"),
        (
            [f"UPDATE {GROUPS} SET balances = '{{}}' WHERE period_end = '{Y1}'"],
            "group row 1 (G) was altered: its balances",
        ),
        ([f"DELETE FROM {GROUPS} WHERE period_end = '{Y1}'"], "group row 1 (G) is missing"),
        (copied(GROUPS, f"period_end = '{Y1}'", "position = 2"), "group row 2 (G) was inserted"),
    ],
)
def test_the_first_bad_row_is_named_and_later_periods_pass(ledger, db, statements, named):
    three_closes(ledger)
    as_owner(db, *statements)
    found = ledger.verify()
    [fault] = found.faults
    assert Y1 in fault.message
    assert named in fault.message
    assert not found.differences


def test_rows_for_a_period_never_closed(closed, db):
    run_sql(db, *copied(ENTRIES, RELEASE, f"period_end = '{Y2}'"))
    [fault] = closed.verify().faults
    assert f"No event closes the period to {Y2}" in fault.message
    with pytest.raises(ifrs17.Refused, match="Run ifrs17 verify"):
        closed.close(Y2)


def test_a_close_cut_from_the_tail_is_found_by_its_rows(ledger, db):
    three_closes(ledger)
    as_owner(db, "DELETE FROM journal_events WHERE seq = 14")
    [fault] = ledger.verify().faults
    assert f"No event closes the period to {Y3}" in fault.message


def test_an_altered_event_is_one_fault(ledger, db):
    three_closes(ledger)
    as_owner(db, "UPDATE journal_events SET body = replace(body, '50', '5') WHERE seq = 9")
    found = ledger.verify()
    assert ([fault.seq for fault in found.faults], found.periods) == ([9], 1)


@pytest.mark.parametrize("older_closes", [[Y1], [Y1, Y2]])
def test_an_engines_difference_is_no_fault_and_is_reported_once(ledger, db, older_closes):
    ledger.append([*FIRST_YEAR, b.expense_paid(30, "2021-06-01")])
    with older_engine():
        for day in older_closes:
            ledger.close(day)
    ledger.close(Y3)
    found = ledger.verify()
    [difference] = found.differences
    assert found.ok
    assert f"{Y1} is as engine 0.0.1 closed it" in difference.message
    assert "expenses_" in difference.message

    as_owner(db, f"DELETE FROM {ENTRIES} WHERE {RELEASE}")
    found = ledger.verify()
    [fault] = found.faults
    assert f"{Y1} does not match its digest" in fault.message
    assert not found.differences


def test_rows_that_this_engine_sealed_but_the_events_do_not_give_are_a_fault(memory):
    memory.append([*FIRST_YEAR, b.expense_paid(30, "2021-06-01")])
    version = engine.version()
    with older_engine(), pytest.MonkeyPatch.context() as patch:
        patch.setattr(engine, "version", lambda: version)
        memory.close(Y1)
    [fault] = memory.verify().faults
    assert "does not follow from the events" in fault.message


def contents(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def repacked(path, files, *, rehash):
    if rehash:
        digests = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
        files = files | {members.SUMS: members.sums(digests)}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return ifrs17.verify_pack(path)


@pytest.fixture
def pack(memory, tmp_path):
    return three_closes(memory).audit_pack(Y2, tmp_path / "pack.zip").path


def test_a_pack_is_the_same_whenever_it_is_made(closed, tmp_path):
    first = closed.audit_pack(Y1, tmp_path / "first.zip")
    closed.append(LATE_CLAIM)
    closed.close(Y2)
    second = closed.audit_pack(Y1, tmp_path / "second.zip")
    assert first.sha256 == hashlib.sha256(second.path.read_bytes()).hexdigest()
    found = ifrs17.verify_pack(second.path, head=first.head_hash)
    assert (found.ok, found.events, found.periods, found.kept_seq) == (True, 8, 1, 8)
    assert not ifrs17.verify_pack(second.path, head=closed.status().head_hash).ok


def test_a_pack_stops_at_its_day_within_a_close_of_several(memory, tmp_path):
    memory.append(FIRST_YEAR)
    memory.close(Y3)
    path = memory.audit_pack(Y2, tmp_path / "pack.zip").path
    assert Y3.encode() not in contents(path)["reports/pnl.csv"]
    assert (ifrs17.verify_pack(path).ok, ifrs17.verify_pack(path).periods) == (True, 2)


def test_a_digest_can_be_redone_with_no_code_of_ours(pack):
    files = contents(pack)
    rows = files[f"closed/{Y2}/groups.jsonl"] + files[f"closed/{Y2}/entries.jsonl"]
    close = json.loads(json.loads(files["events.jsonl"].splitlines()[-1])["body"])
    assert hashlib.sha256(rows).hexdigest() == close["digest"]
    assert json.loads(files["policy.json"]) == close["policy"]


@pytest.mark.parametrize("rehash", [False, True])
def test_any_altered_missing_or_inserted_member_is_found(pack, rehash):
    files = contents(pack)
    assert repacked(pack, files, rehash=rehash).ok
    for name, data in files.items():
        if name == members.SUMS and rehash:
            continue
        without = {other: text for other, text in files.items() if other != name}
        changes = [data.replace(b"2", b"3", 1), data + b"x", data[: len(data) // 2], b"\xff[]"]
        if name == members.MANIFEST:
            changes[0] = data.replace(b'"events": 13', b'"events": 12')
        for changed in [without, *(files | {name: new} for new in changes if new != data)]:
            faults = repacked(pack, changed, rehash=rehash).faults
            assert faults, name
            if not rehash and name != members.SUMS:
                assert faults[0].source == name
    for name in ("notes.txt", "reports/extra.csv"):
        [fault] = repacked(pack, files | {name: b"1"}, rehash=rehash).faults
        assert fault.source == name


def test_under_another_release_a_changed_figure_is_still_a_fault(pack, monkeypatch):
    files = contents(pack)
    monkeypatch.setattr(engine, "version", lambda: "9.0")
    assert repacked(pack, files, rehash=False).ok
    name = "reports/pnl.csv"
    narrower = b"".join(line.rpartition(b",")[0] + b"\n" for line in files[name].splitlines())
    found = repacked(pack, files | {name: narrower}, rehash=True)
    assert (found.ok, [each.source for each in found.differences]) == (True, [name])
    changed = files | {name: files[name].replace(b"300.00", b"301.00")}
    assert [fault.source for fault in repacked(pack, changed, rehash=True).faults] == [name]


def test_what_is_no_pack_is_refused(pack, tmp_path):
    (tmp_path / "cut.zip").write_bytes(pack.read_bytes()[:500])
    zipfile.ZipFile(tmp_path / "other.zip", "w").close()
    for name in ("cut.zip", "other.zip", "none.zip", "."):
        with pytest.raises(ifrs17.Refused):
            ifrs17.verify_pack(tmp_path / name)


def test_only_a_closed_period_is_packed_and_never_over_a_journal(closed, tmp_path):
    with pytest.raises(ifrs17.Refused, match=f"Give {Y1}, or close it first"):
        closed.audit_pack(Y2, tmp_path / "pack.zip")
    with ifrs17.Ledger(tmp_path / "other.db") as other:
        other.append(FIRST_YEAR)
    with pytest.raises(ifrs17.Refused, match="is a database"):
        closed.audit_pack(Y1, tmp_path / "other.db")
    assert not (tmp_path / "pack.zip").exists()
