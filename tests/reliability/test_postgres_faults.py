"""A server that crashes, fills its disk or goes silent loses nothing that it acknowledged."""

import resource
from functools import partial

import pytest

import ifrs17
from tests.reliability.scale import draws
from tests.reliability.servers import cut_at_commit
from tests.reliability.writes import WRITES, Rehearsal, perform, prepare, traced
from tests.support.journal import sql

pytestmark = [
    pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning"),
    pytest.mark.xdist_group("own server"),
]


@pytest.fixture(params=WRITES)
def rehearsal(request, own_server, tmp_path):
    return Rehearsal(request.param, own_server.url(own_server.new_database()), tmp_path)


def prepared(server, rehearsal):
    name = server.new_database()
    prepare(rehearsal.write, server.url(name), rehearsal.folder)
    return name


def is_acknowledged(attempt):
    try:
        attempt()
    except ifrs17.Refused as refusal:
        if "run the command again" not in str(refusal):
            raise
        return False
    return True


def test_the_server_crashes_at_a_random_line(own_server, rehearsal, tally):
    write, folder = rehearsal.write, rehearsal.folder
    for draw in draws(2):
        name, point = prepared(own_server, rehearsal), rehearsal.point(draw)
        attempt = partial(traced, write, own_server.url(name), folder, point, own_server.crash)
        try:
            acknowledged = is_acknowledged(attempt)
        finally:
            own_server.crash()
            own_server.start()
        tally[rehearsal.outcome(own_server.url(name), acknowledged=acknowledged)] += 1


@pytest.mark.parametrize("delivered", [False, True], ids=["commit lost", "answer lost"])
def test_the_connection_drops_at_commit(own_server, rehearsal, delivered, tally):
    db = own_server.url(prepared(own_server, rehearsal))
    with cut_at_commit(db, delivered=delivered) as url:
        assert not is_acknowledged(partial(perform, rehearsal.write, url, rehearsal.folder))
    outcome = rehearsal.outcome(db)
    assert outcome == ("whole" if delivered else "absent")
    tally[outcome] += 1


def test_the_servers_log_runs_out_of_room(own_server, rehearsal, tally):
    for draw in draws(1):
        name = prepared(own_server, rehearsal)
        # The limit lies a little beyond the log's end, and beyond every other file's.
        filler = "SELECT pg_logical_emit_message(true, 'filler', repeat('x', 4000000))"
        offset = "SELECT file_offset FROM pg_walfile_name_offset(pg_current_wal_insert_lsn())"
        switch = "SELECT pg_switch_wal()"
        [(end,)] = sql(own_server.url(name), switch, filler, "CHECKPOINT", offset)
        room = (end // 8192 + draw.randint(2, 5)) * 8192
        own_server.crash()
        own_server.start(
            preexec_fn=partial(resource.setrlimit, resource.RLIMIT_FSIZE, (room, room))
        )
        try:
            attempt = partial(perform, rehearsal.write, own_server.url(name), rehearsal.folder)
            assert not is_acknowledged(attempt)
        finally:
            own_server.crash()
            own_server.start()
        tally[rehearsal.outcome(own_server.url(name))] += 1


def test_a_server_set_to_acknowledge_early_still_keeps_an_append(own_server, tmp_path):
    rehearsal = Rehearsal("append", own_server.url(own_server.new_database()), tmp_path)
    name = prepared(own_server, rehearsal)
    sql(
        own_server.url(name),
        f"ALTER DATABASE {name} SET synchronous_commit = off",
        "ALTER SYSTEM SET wal_writer_delay = '10s'",
        "SELECT pg_reload_conf()",
    )
    perform("append", own_server.url(name), tmp_path)
    own_server.crash()
    own_server.start()
    assert rehearsal.outcome(own_server.url(name), acknowledged=True) == "whole"
