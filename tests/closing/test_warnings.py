"""Views of closed books that are right, but easy to misread."""

import datetime as dt
import sqlite3
from contextlib import closing

import pytest

import ifrs17
from tests.support.books import (
    Y1,
    acquisition,
    commission,
    contract,
    event,
    flat,
    premiums,
    setting,
)


@pytest.fixture
def half_closed(tmp_path):
    with ifrs17.Ledger(tmp_path / "books.db") as ledger:
        written = contract(premiums(1200), acquisition(120), end=Y1)
        ledger.append(flat([setting("paa"), written, commission(120)]))
        ledger.close("2021-06-30")
        yield ledger


def adopt(ledger, date):
    ledger.append([event("policy_adopted", date, policy={"paa_acquisition": "expense"})])


def test_a_new_policy_in_mid_year_says_that_the_period_takes_up_the_earlier_ones(half_closed):
    adopt(half_closed, "2021-07-01")
    with pytest.warns(ifrs17.LedgerWarning, match="use --restated"):
        half_closed.pnl()


def test_a_retrospective_policy_dated_later_says_that_it_applies_already(half_closed):
    adopt(half_closed, "2022-01-01")
    with pytest.warns(ifrs17.LedgerWarning) as seen:
        half_closed.close("2021-09-30", dry_run=True)
    assert any("applies already in the period to 2021-09-30" in str(w.message) for w in seen)


def test_a_time_cut_to_the_second_names_the_append_that_it_misses(half_closed):
    recorded = half_closed.status().recorded_at
    second = (recorded - dt.timedelta(microseconds=1)).replace(microsecond=0)
    with pytest.warns(ifrs17.LedgerWarning, match="within that second"):
        half_closed.pnl(known_at=second)


def test_a_filtered_report_does_not_show_altered_rows(half_closed, tmp_path):
    with closing(sqlite3.connect(tmp_path / "books.db")) as db:
        triggers = db.execute("select name from sqlite_master where type = 'trigger'").fetchall()
        for (name,) in triggers:
            db.execute(f"drop trigger {name}")
        db.execute("update journal_closed_entries set amount = '1.00' where position = 1")
        db.commit()
    with pytest.raises(ifrs17.Refused, match="have been changed"):
        half_closed.pnl(group="G")
