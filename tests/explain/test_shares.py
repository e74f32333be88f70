"""An allocated entry shows its source row, its driver and its share."""

import pytest

import ifrs17
from projections.posting.step_notes import NOTES
from tests.cli.books import write
from tests.closing.support import reverse
from tests.measurement.test_allocations import BY_MONTHS, TWO_GROUPS
from tests.measurement.test_layers import SLIDING
from tests.support import books as b

YEARLY = b.event("policy_adopted", b.START, policy={"period": "year"})


@pytest.fixture(params=[False, True], ids=["open", "closed"])
def explained(request, tmp_path):
    share = b.quota_share(0.5, **SLIDING, funds_withheld={"interest": 0.1})
    layer = b.layer(10, 20, b.premiums(5), name="X", group="HX", terms={"reinstatements": [1]})
    sources = [b.reserve(500, handling_costs=50), b.overhead(1000, attributable=0.4)]
    sources.append(b.overhead(60, function="acquisition"))
    with ifrs17.Ledger(":memory:") as ledger:
        scene = b.setting("paa"), b.ceded("paa"), BY_MONTHS, YEARLY
        ledger.append(b.flat([scene, TWO_GROUPS, share, layer, b.incurred(40)]))
        ledger.append(write(tmp_path / "costs.jsonl", sources))
        if request.param:
            ledger.close(b.Y1)
        rows = ledger.movements(through=2021)

        def explain(group, step, detail):
            own = rows[(rows.group == group) & (rows.step == step) & (rows.detail == detail)]
            return ledger.explain(own.entry.iloc[0])

        yield explain


def test_a_share_is_traced_to_its_line_and_its_driver(explained):
    for step, detail, line, key, amount in [
        ("claims_incurred", "IBNR", 1, "reserve_driver", "100.00"),
        ("claims_incurred", "claims handling", 1, "reserve_driver", "10.00"),
        ("expenses_incurred", "maintenance overheads", 2, "overhead_driver", "80.00"),
        ("acquisition_paid", "", 3, "overhead_driver", "12.00"),
    ]:
        it = explained("G2", step, detail)
        [note] = it.notes
        assert f"costs.jsonl, line {line})" in note
        assert note.endswith(
            f"earned_premium, G2 has 300 of 1,500, or 20.0000%, which is {amount}."
        )
        assert key in [choice.key for choice in it.policy]
    assert len(explained("H", "claims_incurred", "IBNR").notes) == 2


@pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
@pytest.mark.parametrize("closed", [False, True])
def test_a_catch_up_shows_each_share_as_it_is_and_as_it_was_closed(tmp_path, closed):
    first, second = (
        b.contract(b.premiums(amount), name=name, group=name, end=b.Y1)
        for name, amount in (("G", 1200), ("G2", 300))
    )
    costs = [b.overhead(1000, attributable=0.4), b.reserve(500, id="wrong")]
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append([*b.setting("paa"), YEARLY, first])
        ledger.append(write(tmp_path / "costs.jsonl", costs))
        ledger.close(b.Y1)
        ledger.append([second, reverse("wrong", b.Y1)])
        if closed:
            ledger.close(b.Y2)
        rows = ledger.movements(through=2022).query("cause == 'late_events'")

        def said(group, step):
            entry = rows[(rows.group == group) & (rows.step == step)].entry.iloc[0]
            return ledger.explain(entry).notes[-1].partition("costs.jsonl, ")[2]

        source = "line 1): 400.00 EUR attributable, of 1,000 paid. By earned_premium,"
        assert said("G", "expenses_incurred") == (
            f"{source} G has 1,200 of 1,500, or 80.0000%, which is 320.00. At the close, by "
            "earned_premium, G had 1,200 of 1,200, or 100.0000%, which is 400.00."
        )
        assert said("G2", "expenses_incurred") == (
            f"{source} G2 has 300 of 1,500, or 20.0000%, which is 80.00. At the close, it had none."
        )
        assert said("G", "claims_incurred").startswith(
            "line 2): 500 EUR of ibnr for accident year 2021. G now has no share. At the close, by"
        )


def test_each_detail_says_what_it_is(explained):
    for group, step, detail, words in [
        ("G", "claims_incurred", "IBNR", "IBNR reserved for this accident year"),
        ("G", "claims_incurred", "claims handling", "handling costs"),
        ("HX", "claims_incurred", "reinstatement premium", "reinstating the layer"),
        ("H", "claims_incurred", "commission adjustment", "less the provisional one"),
        ("H", "premium_earned", "commission in every outcome", "in every outcome"),
        ("H", "interest_accreted", "funds withheld", "has withheld"),
    ]:
        it = explained(group, step, detail)
        assert words in it.title
        assert it.title != NOTES[step]
        assert it.formula != "the amount itself"
