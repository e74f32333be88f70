"""Groups (14-24) and recognition (25-28)."""

import pytest

from tests.support.books import (
    START,
    Y3,
    Books,
    claims,
    contract,
    curve,
    near,
    premiums,
    ratios,
    received,
    setting,
    term,
    units,
    update,
)


@pytest.mark.parametrize(
    ("premium", "bucket"),
    [(719, "onerous"), (720, "remaining"), (799, "remaining"), (800, "profitable")],
)
def test_bucket_by_margin_over_outflows_of_720(premium, bucket):
    assert Books(setting(), term(premium, group=None)).groups == [f"P/2021/{bucket}"]


def test_the_portfolio_sets_the_margin_that_counts_as_profitable():
    books = Books(setting(profitable_margin="25%"), term(900, group=None))  # 180 / 900 = 20%
    assert books.groups == ["P/2021/remaining"]


def test_the_bucket_rests_on_the_curve_of_the_day_of_issue():
    # At 10% the outflows are 497.37 + 120, which leaves 11.8% of 700.
    books = Books(setting(rate=0.1), term(700, group=None), curve(0, "2021-01-02"))
    assert books.groups == ["P/2021/profitable"]


def test_a_profit_does_not_offset_a_loss_in_another_bucket():
    books = Books(
        setting(),
        term(900, group=None),
        received(900),
        term(600, name="D", group=None),
        received(600, contract="D"),
    )
    assert books.of("csm", 2021, "P/2021/profitable") == near(180 * 2 / 3)
    assert books.of("loss_component", 2021, "P/2021/onerous") == near(120 * 2 / 3)


def test_a_named_group_nets_its_contracts():
    books = Books(setting(), term(900), term(600, name="D"), received(1500, group="G"))
    assert books.of("csm", 2021) == near((180 - 120) * 2 / 3)
    assert books.of("loss_component", 2021) == 0


@pytest.mark.parametrize(
    ("loss_ratio", "bucket"),
    [(None, "remaining"), (0.6, "profitable"), (0.95, "remaining"), (1.1, "onerous")],
)
def test_paa_buckets_follow_the_ratios(loss_ratio, bucket):
    given = [ratios(loss_ratio=loss_ratio)] if loss_ratio else []
    books = Books(setting("paa"), given, contract(premiums(100), group=None))
    assert books.groups == [f"P/2021/{bucket}"]


@pytest.mark.parametrize(
    ("fields", "cohorts"),
    [
        ({}, ["2021", "2022"]),
        ({"cohort_start_month": 7}, ["2020", "2021"]),
        ({"annual_cohorts": False}, ["all"]),
    ],
)
def test_cohorts(fields, cohorts):
    days = ["2021-06-30", "2021-07-01", "2022-01-01"]
    written = [
        contract(premiums(100, start=day), claims(10, start=Y3), name=day, start=day, group=None)
        for day in days
    ]
    assert Books(setting(**fields), written).groups == [f"P/{c}/profitable" for c in cohorts]


def test_the_cohort_is_the_year_of_issue_not_of_cover():
    assert Books(setting(), term(issued="2020-12-01", group=None)).groups == ["P/2020/profitable"]


@pytest.mark.parametrize(
    ("premium", "due_on", "fields", "recognised"),
    [
        (900, "2021-03-01", {}, START),
        (900, "2020-11-15", {}, "2020-11-15"),
        (900, "2020-06-01", {}, "2020-09-01"),
        (500, START, {}, "2020-09-01"),
        (900, START, {"recognised": "2020-10-05"}, "2020-10-05"),
    ],
    ids=["cover", "premium due", "not before issue", "onerous", "given"],
)
def test_recognition_date(premium, due_on, fields, recognised):
    written = contract(premiums(premium, start=due_on), claims(600), issued="2020-09-01", **fields)
    [day] = Books(setting(), written).report("groups").recognised
    assert f"{day:%F}" == recognised


def test_an_onerous_contract_is_a_loss_before_its_cover_starts():
    books = Books(setting(), term(600, issued="2020-10-01"), received(600))
    assert books.of("profit", 2020) == near(600 - 720)
    assert books.each("loss_component") == near([120, 80, 40, 0])


def test_an_update_that_makes_a_contract_onerous_brings_recognition_forward():
    worse = update("2020-11-30", claims(300, 300, 300))
    books = Books(setting(), term(issued="2020-10-01"), worse, received(900))
    assert books.of("loss_component", 2020) == near(900 + 120 - 900)


def test_an_update_before_recognition_restates_the_first_estimates():
    better = update("2020-11-30", claims(100, 100, 100))
    books = Books(setting(), term(issued="2020-10-01"), better, received(900))
    assert books.moved("new_contracts", "csm", 2021) == near(900 - 300 - 120)
    assert books.moved("change_in_estimates", "csm") == 0


def test_a_later_profitable_contract_first_reverses_the_groups_loss():
    day = "2021-07-01"
    later = contract(premiums(300, start=day), units(0), name="D", start=day)
    books = Books(
        setting(),
        term(600),
        received(600),
        later,
        received(300, day, contract="D"),
    )
    assert books.of("loss_component", 2021) == 0
    assert books.of("csm", 2021) == near((300 - 120) * 2 / 3)
