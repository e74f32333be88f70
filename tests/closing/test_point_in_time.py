import datetime as dt

import pytest

import ifrs17
from ifrs17.api.reports import tables_of
from ifrs17.api.view import view_of
from ifrs17.demo.install import install
from ifrs17.storage import locked
from projections.reporting.reports import REPORTS
from tests.closing.support import FIRST_YEAR, LATE_CLAIM, SECOND_YEAR, YEARLY, figure, reverse
from tests.support import books as b
from tests.support.books import Y1, Y2


def test_every_report_gives_what_it_gave_then(ledger):
    steps = [
        lambda: ledger.append(FIRST_YEAR),
        lambda: ledger.close(Y1),
        lambda: ledger.append(LATE_CLAIM + SECOND_YEAR),
        lambda: ledger.close(Y2),
        lambda: ledger.append([reverse("P1")]),
    ]
    then = []
    for step in steps:
        step()
        then.append((ledger.status(), {name: ledger.report(name) for name in REPORTS}))
    for status, reports in then:
        assert ledger.pnl(known_at=status.recorded_at).equals(reports["pnl"])
        for name, frame in reports.items():
            assert ledger.report(name, known_at=status.events).equals(frame)


def test_a_seq_within_an_append_knows_none_of_it(closed):
    closed.append(LATE_CLAIM)
    with pytest.warns(ifrs17.LedgerWarning, match="up to event 8"):
        assert figure(closed, "profit", Y1, known_at=9, restated=True) == 100
    assert figure(closed, "profit", Y1, known_at=10, restated=True) == 50
    with pytest.raises(ifrs17.Refused, match="Give 10 or less"):
        closed.pnl(known_at=11)


@pytest.mark.parametrize(
    ("point", "profit"),
    [
        ("2022-03-01T09:59:59", 100),
        ("2022-03-01T10:00:00Z", 50),
        ("2022-03-01 10:30+01:00", 100),
        ("2022-02-28", 100),
        (dt.date(2022, 3, 1), 50),
        (dt.datetime(2022, 3, 1, 10), 50),
    ],
)
def test_a_time_is_utc_unless_it_has_a_zone_and_a_day_is_its_end(
    memory, monkeypatch, point, profit
):
    for events, now in ((FIRST_YEAR, "2022-01-05T10"), (LATE_CLAIM, "2022-03-01T10")):
        with monkeypatch.context() as patch:
            patch.setattr(locked, "timestamp", lambda _, now=now: f"{now}:00:00.000000Z")
            memory.append(events)
    assert figure(memory, "profit", Y1, known_at=point) == profit
    with pytest.warns(ifrs17.LedgerWarning, match="Nothing had been recorded"):
        assert memory.pnl(known_at=Y1).empty


@pytest.mark.parametrize("point", ["-1", "1.5", "yesterday", "2022-13-01", True, "9" * 30, ""])
def test_what_is_no_point_in_time_is_refused(memory, point):
    with pytest.raises(ifrs17.Refused, match="is not a seq or a time"):
        memory.pnl(known_at=point)


@pytest.fixture
def two_entities(ledger):
    """The same contract in euros and in dollars, worth 0.8 euro until 0.9 on 2021's last day."""
    ledger.append(
        [
            *(YEARLY, b.entity("E"), b.entity("US", "USD"), *b.setting(entity="E")),
            *FIRST_YEAR[3:],
            b.portfolio("Q", currency="USD", entity="US"),
            b.term(name="D", portfolio="Q", group="H"),
            b.received(900, contract="D"),
            *(b.exchange(0.8), b.exchange(0.9, Y1) | {"id": "rate"}),
        ]
    )
    return ledger


def test_an_entity_is_chosen_in_open_and_closed_periods(two_entities):
    for _ in range(2):
        assert list(two_entities.pnl(through=Y1, entity="US").group) == ["H"]
        for view in ({"entity": "U\0S"}, {"entity": "US", "group": "G"}):
            with pytest.raises(ifrs17.Refused, match=r"there is no entity|outside the other"):
                two_entities.pnl(through=Y1, **view)
        two_entities.close(Y1)


def test_a_presentation_currency(two_entities):
    """The average is (364 x 0.8 + 0.9) / 365 = 0.800274. The LRC is USD 600 at the end."""
    view = {"currency": "eur", "group": "H"}
    assert figure(two_entities, "insurance_revenue", Y1, **view) == b.near(300 * 0.800274)
    assert figure(two_entities, "lrc", Y1, **view) == 540
    assert figure(two_entities, "oci", Y1, **view) == b.near(600 * 0.800274 - 540)
    assert figure(two_entities, "lrc", Y1, currency="EUR") == 1140
    assert set(two_entities.postings(currency="EUR").currency) == {"EUR"}
    with pytest.raises(ifrs17.Refused, match="no EUR/JPY exchange rate on or before 2021-12-31"):
        two_entities.pnl(currency="JPY")


def test_a_closed_period_keeps_the_rates_it_was_closed_with(two_entities):
    two_entities.close(Y1)
    two_entities.append([reverse("rate"), b.exchange(1, Y1), b.exchange(150, to="JPY")])
    view = {"currency": "EUR", "group": "H"}
    assert list(two_entities.balances(through=Y2, **view).lrc) == [540, 300]
    assert figure(two_entities, "oci", Y2, **view) == -60
    assert list(two_entities.balances(through=Y2, restated=True, **view).lrc) == [600, 300]
    assert figure(two_entities, "lrc", Y1, currency="JPY", group="H") == 90_000


def test_a_restatement_of_opening_equity_is_presented_at_the_opening_rate(two_entities):
    two_entities.close(Y1)
    error = b.event("error_declared", Y2, events=["late"], reason="Material")
    late = b.incurred(50, Y1, "late", contract="D", id="late")
    two_entities.append([late, error, b.exchange(2, "2022-01-01")])
    assert figure(two_entities, "opening_equity", Y2, currency="EUR") == -45


@pytest.mark.parametrize(
    ("filters", "seqs"),
    [
        ({"type": ["claim_paid", "period_closed"]}, [7, 8, 10]),
        ({"portfolio": "P", "to_seq": 5}, [3, 4, 5]),
        ({"contract": "C", "from_seq": "7"}, [7, 9, 10, 12]),
        ({"group": "G", "type": "claim_paid"}, [7, 10]),
        ({"group": "P/2022/remaining"}, [11]),
        ({"claim": "late"}, [9, 10]),
        ({"claim": "late", "contract": "D"}, []),
        ({"id": "P1"}, [5]),
        ({"from_date": "2021-12-15", "to_date": "2021-12-20"}, [9, 10]),
        ({"actor": "bob", "known_at": 10}, [9, 10]),
        ({"actor": "b\0b"}, []),
        ({"source": "ifrs17 close"}, [8]),
    ],
)
def test_events_are_filtered(closed, filters, seqs):
    closed.append(LATE_CLAIM, actor="bob")
    unnamed = b.contract(b.premiums(100), b.claims(95, start=Y2), name="D", start="2022-01-01")
    del unnamed["group"]
    unnamed["estimates"][0]["start"] = "2022-01-01"
    closed.append([unnamed, reverse("P1")], actor="bob")
    assert list(closed.events(**filters).seq) == seqs


def test_an_event_shows_its_origin_and_its_reversal(closed, tmp_path):
    file = tmp_path / "late.jsonl"
    file.write_text(
        '\n{"type":"expense_paid","date":"2021-06-01","contract":"C","amount":1.005,"id":"x"}\n'
    )
    closed.append(file, actor="bob")
    closed.append([reverse("x")])
    [row] = closed.events(source="late.jsonl").itertuples()
    assert (row.seq, row.row, row.actor, row.reversed_by) == (9, 2, "bob", 10)
    assert (row.portfolio, row.contract, str(row.amount)) == ("P", "C", "1.005")
    assert closed.events(source="ate.jsonl").empty


def test_faulty_filters_are_refused_together(memory):
    with pytest.raises(ifrs17.Refused, match="Use claim_paid") as refused:
        memory.events(type="claims_paid", from_date="2021", from_seq=5, to_seq=4)
    assert [p.field for p in refused.value.problems] == ["type", "from_date", "from_seq"]


def test_every_report_of_the_demo_ties_in_a_presentation_currency(memory):
    """The disclosures raise if they miss the balances, or one another."""
    install(memory)
    memory.close(b.Y3)
    memory.append([b.incurred(999.99, b.Y3, "late", group="motor/2023")])
    tables, _ = tables_of(memory, list(REPORTS), view_of(currency="GBP"))
    for table in tables:
        place = [column.name for column in table.columns].index("currency")
        assert {row[place] for row in table.rows} <= {"GBP"}
