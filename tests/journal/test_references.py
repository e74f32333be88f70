"""Nothing gets in that a replay could not follow."""

import itertools
import json

import pytest

from ledger.events import EVENT_TYPES
from ledger.problems import Refused
from ledger.records import standing
from ledger.references import RULES
from ledger.validation.reader import read_events
from tests.support.journal import (
    BOOK,
    add,
    claim,
    contract,
    curve,
    event,
    file_of,
    paid,
    places,
    portfolio,
    premium,
    refused,
    reversal,
    series,
    update,
)

EARLY = "2020-12-01"


def test_every_event_type_has_a_rule_that_names_its_own_fields():
    assert EVENT_TYPES.keys() <= RULES.keys()
    for kind, model in EVENT_TYPES.items():
        rule = RULES[kind]
        named = {*rule.home, *(part.field for part in rule.defines + rule.needs)}
        assert {field.partition("[")[0] for field in named} <= model.model_fields.keys()


def test_lines_may_come_in_any_order(empty):
    for events in itertools.permutations([*BOOK, claim(), paid()]):
        assert add(empty, *events, dry_run=True).added == 5


def test_unknown_names_are_all_reported(store):
    problems = refused(
        store,
        premium(contract="c1"),
        paid("K9"),
        contract("C2", portfolio="Q"),
        premium(),
        premium(contract=None, group="H"),
        premium(contract=None, group="Q/2021/remaining"),
        claim(from_claim="IBNR"),
    )
    assert places(problems) == [
        (1, "contract"),
        (2, "claim"),
        (3, "portfolio"),
        (5, "group"),
        (6, "group"),
        (7, "from_claim"),
    ]
    assert "'C1' is nearest" in problems[0].remedy


def test_faults_of_shape_and_of_reference_come_together(store, tmp_path):
    lines = [
        json.dumps(premium(contract="C9")),
        json.dumps(contract("C2", coverage_end=EARLY)),
        json.dumps(premium(contract="C2")),  # sound, once line 2 is
        json.dumps(contract("C3"))[:-1],
        json.dumps(premium(contract="C3")),
        json.dumps(contract("C1")),
        json.dumps(premium("x", contract="C9")),
    ]
    (tmp_path / "in.jsonl").write_text("\n".join(lines))
    with pytest.raises(Refused) as unread:
        read_events(tmp_path / "in.jsonl")
    problems = refused(store, unread=[unread.value])
    assert places(problems) == [
        (1, "contract"),
        (2, "coverage_end"),
        (4, None),
        (6, "contract"),
        (7, "amount"),
    ]


def test_an_unreadable_file_casts_no_doubt_on_the_others(store, tmp_path):
    with pytest.raises(Refused) as unread:
        read_events(tmp_path / "absent.jsonl")
    assert refused(store, premium(contract="C2"), unread=[unread.value]) == unread.value.problems


def test_a_name_is_defined_once_across_portfolios(store):
    add(store, portfolio("Q"), claim())
    for twice, field in [
        (contract("C1", portfolio="Q"), "contract"),
        (contract("C2", portfolio="Q", group="G"), "group"),
        (contract("C2", portfolio="Q", group="P/2021/onerous"), "group"),
        (portfolio("Q", model="paa"), "portfolio"),
        (claim(amount=1), "claim"),
    ]:
        assert places(refused(store, twice)) == [(1, field)]
    [problem] = refused(store, contract("C2"), contract("C2"))
    assert problem.row == 2
    assert "in.jsonl, line 1" in problem.message


def test_a_new_portfolio_cannot_capture_a_group(store):
    add(store, contract("C2", group="Q/2021/onerous"))
    [problem] = refused(store, portfolio("Q"))
    assert problem.seq == 4


def test_names_of_another_portfolio_are_refused(store):
    add(store, portfolio("Q"), contract("D1", portfolio="Q"), claim("IBNR"))
    ratios = event("ratios_set", portfolio="Q", group="G", loss_ratio="0.5")
    problems = refused(store, claim(contract="D1", from_claim="IBNR"), ratios)
    assert places(problems) == [(1, "from_claim"), (2, "group")]


def test_only_cash_on_a_contract_may_precede_its_definition(store):
    add(store, claim(), premium(date=EARLY), premium(date=EARLY, contract=None, group="G"))
    problems = refused(
        store,
        claim("K2", date=EARLY),
        paid(date="2021-02-28"),
        update(series("claim", 1), date=EARLY, contract=None, group="G"),
        curve(date=EARLY),
        contract("C2", date=EARLY),
    )
    assert places(problems) == [(1, "contract"), (2, "claim"), (3, "group"), (5, "portfolio")]


def test_a_contract_needs_a_curve_on_its_date(store):
    add(store, portfolio("Q", curve="late"), curve("late", date="2021-01-02"))
    [problem] = refused(store, contract("D1", portfolio="Q"))
    assert "curve 'late' has no rates on or before 2021-01-01" in problem.message
    assert add(store, contract("D1", portfolio="Q"), curve("late")).added == 2


def test_a_late_claim_is_booked(store):
    add(store, claim("February", date="2021-02-10"))
    assert add(store, claim("January", date="2021-01-10")).added == 1


def test_two_estimates_of_one_thing_need_separate_runs_or_appends(store):
    one, other = update(series("claim", 1)), update(series("expense", 5), series("claim", 2))
    assert places(refused(store, one, other)) == [(2, "run")]
    assert add(store, one, other | {"run": 1}, update(series("expense", 3))).added == 3
    assert add(store, other).added == 1
    again = [
        event("claim_reestimated", date="2021-06-30", claim="K1", outstanding=n) for n in (1, 2)
    ]
    assert places(refused(store, claim(), *again)) == [(3, "run")]


@pytest.mark.parametrize(
    ("make", "values", "field"),
    [
        (lambda rate: curve(rate=rate, date="2021-06-30"), ("0.01", "0.02"), "rates"),
        (lambda r: event("ratios_set", portfolio="P", loss_ratio=r), (0.5, 0.6), "loss_ratio"),
        (
            lambda p: event("policy_adopted", policy={"period": p}),
            ("year", "month"),
            "policy.period",
        ),
    ],
)
def test_line_order_never_has_to_settle_a_contradiction(store, make, values, field):
    assert places(refused(store, *map(make, values))) == [(2, field)]
    assert add(store, make(values[0]), make(values[0])).added == 2


def test_a_reversal_by_id_or_seq(store):
    add(store, premium(1, id="r1"), premium(2), premium(3))
    add(store, reversal("r1"), reversal(5))
    assert [record.seq for record in standing(store.records())] == [1, 2, 3, 6]


def test_what_cannot_be_reversed(store):
    add(store, premium(1, id="r1"), premium(2, id="r2"))
    add(store, reversal("r1", id="undo"))
    problems = refused(
        store,
        reversal(4),
        reversal("undo"),
        reversal("nothing"),
        reversal(2**63 - 1),
        reversal(5),
        reversal("r2"),
        reversal("self", id="self"),
        reversal(15),
        premium(3),  # would be event 15
    )
    assert [p.row for p in problems] == [1, 2, 3, 4, 6, 7, 8]
    assert "already reversed by journal event 6" in problems[0].message
    assert "cannot be reversed" in problems[1].message


@pytest.mark.parametrize(("target", "needer"), [("curve", 3), ("portfolio", 3), ("contract", 4)])
def test_what_others_need_is_not_reversed_alone(store, target, needer):
    add(store, premium())
    [problem] = refused(store, reversal(target))
    assert (problem.source, problem.row, problem.field) == ("in.jsonl", 1, "event")
    assert f"needed by journal event {needer}." in problem.message


def test_it_is_reversed_with_them(store):
    add(store, claim(), paid())
    assert places(refused(store, reversal(3), reversal(4))) == [(2, "seq")]
    assert add(store, reversal(3), reversal(4), reversal(5)).added == 3
    assert places(refused(store, premium())) == [(1, "contract")]
    assert add(store, contract(), premium()).added == 2


def test_or_with_a_replacement_that_serves_them(store):
    add(store, claim())
    assert places(refused(store, reversal("contract"), contract(date="2021-03-02"))) == [
        (1, "event")
    ]
    assert places(refused(store, reversal("curve"), curve(date="2021-01-02"))) == [(1, "event")]
    add(store, contract(date="2021-02-01"), reversal("contract"), reversal(1), curve(rate="0.04"))
    assert [record.seq for record in standing(store.records())] == [2, 4, 5, 8]


def test_a_whole_journal_loads_with_its_reversals(empty):
    events = [*BOOK, claim(id="k"), paid(), reversal("k"), reversal(5)]
    empty.append([file_of(*events)])
    assert [row.portfolio for row in empty.envelopes(3)] == ["P", "P", None, None]
    assert len(standing(empty.records())) == 3


@pytest.mark.parametrize("pairs", [["XX"], ["XY", "YX"], ["XY", "YZ", "ZX"]])
def test_groups_that_are_only_each_others_renewals_are_refused(store, pairs):
    costs = [
        event("acquisition_cost_paid", group=own, amount=5, renewals=[{"group": to, "amount": 2}])
        for own, to in pairs
    ]
    problems = refused(store, *costs)
    assert places(problems) == [(line, "group") for line in range(1, len(pairs) + 1)]
    assert "'X' belongs to no portfolio" in problems[0].message
