"""What cannot be measured is refused at the door, by line and field."""

import pytest

import ifrs17
from tests.support.books import (
    START,
    Y1,
    Y2,
    Y3,
    Books,
    acquisition,
    ceded,
    claims,
    contract,
    curve,
    due,
    entity,
    event,
    expenses,
    flat,
    incurred,
    portfolio,
    premiums,
    quota_share,
    received,
    recovered,
    setting,
    term,
    treaty,
    units,
    update,
)

BOOK = [setting(), ceded(), term()]
PAA = [setting("paa"), ceded("paa"), contract(premiums(900))]
CANCELLED = event("contract_cancelled", Y1, contract="C")


def opening(build=contract, **fields):
    fields = {"name": "O", "group": "old", "given": {}} | fields
    return build(transition={"approach": "opening_balances"} | fields.pop("given"), **fields)


def modified(date=Y1):
    return event("contract_modified", date, contract="C", replaced_by="N", notional_premium=1)


def shared(with_group):
    return event("returns_shared", Y1, group="G", with_group=with_group, payments=due(1, start=Y3))


def adopted(policy, **fields):
    return event("policy_adopted", START, policy=policy, **fields)


def dated(date, **fields):
    return event("transition_dated", date, portfolio="P", **fields)


# By name: what stands, the event that is refused, its field, and words of the message.
REFUSED = {
    "contract among treaties": (
        BOOK,
        contract(name="D", portfolio="R", group="X"),
        "portfolio",
        "reinsurance held",
    ),
    "treaty among contracts": (BOOK, treaty(portfolio="P"), "portfolio", "business issued"),
    "treaty with expenses": (BOOK, treaty(expenses(1)), "estimates[0].type", "not a cash flow"),
    "treaty updated with costs": (
        [BOOK, treaty()],
        update(Y1, acquisition(1, start=Y2), contract="T"),
        "estimates[0].type",
        "not a cash flow",
    ),
    "retroactive under the PAA": (PAA, treaty(retroactive=True), "retroactive", "PAA"),
    "treaty on treaties": (
        BOOK,
        treaty(covers=[{"portfolio": "R", "share": 0.5}]),
        "covers[0].portfolio",
        "reinsurance held",
    ),
    "treaty on one treaty": (
        [BOOK, treaty()],
        treaty(name="U", group="H2", covers=[{"contract": "T", "share": 0.5}]),
        "covers[0].contract",
        "",
    ),
    "treaty on a group of treaties": (
        [BOOK, treaty()],
        treaty(name="U", group="H2", covers=[{"group": "H", "share": 0.5}]),
        "covers[0].group",
        "",
    ),
    "derived treaty cancelled": (
        [BOOK, quota_share(0.5)],
        CANCELLED | {"contract": "T"},
        "contract",
        "derived",
    ),
    "receipt on a stated treaty": (
        [BOOK, treaty()],
        recovered(1, Y1, contract="T"),
        "contract",
        "stated recoveries",
    ),
    "receipt for a claim not covered": (
        [
            BOOK,
            term(name="D", group="G2"),
            incurred(1, contract="D"),
            quota_share(0.5, covers=[{"group": "G", "share": 0.5}]),
        ],
        recovered(1, Y1, contract="T", claim="K"),
        "claim",
        "not on business",
    ),
    "CSM under the PAA": (PAA, opening(given={"csm": 1}), "transition.csm", "does not apply"),
    "unearned premium under the general model": (
        BOOK,
        opening(given={"unearned_premium": 1}),
        "transition.unearned_premium",
        "does not apply",
    ),
    "loss component of a treaty": (
        BOOK,
        opening(treaty, given={"loss_component": 1}),
        "transition.loss_component",
        "does not apply",
    ),
    "loss recovery with nothing covered": (
        BOOK,
        opening(treaty, given={"loss_recovery": 1}),
        "transition.loss_recovery",
        "does not apply",
    ),
    "second opening": ([BOOK, opening()], opening(name="O2"), "group", "already has history"),
    "opening claim with no opening": (BOOK, incurred(1, opening=True), "opening", "same day"),
    "transition in mid-month": (BOOK, dated("2021-06-15"), "date", "period's end"),
    "previous amount of no group": (
        BOOK,
        dated(Y1, previous_carrying_amounts={"X": 1}),
        "previous_carrying_amounts",
        "'X'",
    ),
    "replacement on another day": (
        [BOOK, contract(name="N", group="G2", start=Y2)],
        modified(),
        "replaced_by",
        Y2,
    ),
    "replacement in another currency": (
        [
            BOOK,
            portfolio("U", currency="USD"),
            contract(name="N", portfolio="U", group="G2", start=Y1),
        ],
        modified(),
        "replaced_by",
        "currency",
    ),
    "cohort over a year": (BOOK, term(name="D", start="2022-01-02"), "group", "more than a year"),
    "group with no contract": (
        BOOK,
        received(1, group="P/2021/onerous"),
        "group",
        "P/2021/onerous",
    ),
    "claim before the group": (
        [setting(), term(group=None)],
        incurred(1, "2020-06-01", group="P/2021/profitable"),
        "date",
        START,
    ),
    "update after derecognition": (
        [BOOK, CANCELLED],
        update(Y2, claims(1, start=Y3)),
        "contract",
        "derecognised",
    ),
    "cancelled twice": ([BOOK, CANCELLED], CANCELLED | {"date": Y2}, "contract", "derecognised"),
    "update of an empty group": (
        [BOOK, CANCELLED],
        update(Y2, claims(1, start=Y3), group="G"),
        "group",
        "in force",
    ),
    "default units beside stated ones": (BOOK, contract(name="D"), "estimates", "coverage_units"),
    "units for default ones": (
        [setting(), contract()],
        update(Y1, units(1, start=Y2)),
        "estimates",
        "default",
    ),
    "units provided for default ones": (
        [setting(), contract()],
        update(Y1, units_provided=1),
        "units_provided",
        "default",
    ),
    "foreign cash with no rate": (BOOK, received(1, currency="USD"), "currency", "USD/EUR"),
    "foreign group with no rate": (
        [setting(currency="USD", entity="E"), entity()],
        term(),
        "date",
        "USD/EUR",
    ),
    "bulk claim that comes later": (
        [BOOK, incurred(9, Y2, "IBNR")],
        incurred(1, from_claim="IBNR"),
        "from_claim",
        "",
    ),
    "test of no asset": (
        BOOK,
        event("acquisition_asset_tested", Y1, portfolio="P", group="G", expected_net_inflow=1),
        "group",
        "no acquisition asset",
    ),
    "entity's share of nothing": (
        [setting("vfa"), term()],
        event(
            "underlying_items_valued",
            Y1,
            group="G",
            fair_value=1,
            investment_return=0,
            entity_share=0.1,
        ),
        "entity_share",
        "investment components",
    ),
    "returns shared across currencies": (
        [BOOK, portfolio("U", currency="USD"), term(name="D", portfolio="U", group="G2")],
        shared("G2"),
        "with_group",
        "currency",
    ),
    "returns shared under the PAA": (
        [PAA, contract(name="D", group="G2")],
        shared("G2"),
        "group",
        "PAA",
    ),
    "no rates on the CSM curve": (
        [setting(csm_curve="later"), curve(0, Y1, "later")],
        term(),
        "date",
        "csm_curve",
    ),
    "unknown policy value": (BOOK, adopted({"finance": "equity"}), "policy.finance", "'equity'"),
    **{
        f"prospective {key}": (
            BOOK,
            adopted({key: value}, applies="prospective"),
            f"policy.{key}",
            "cannot change",
        )
        for key, value in {
            "period": "month",
            "year_end": "06-30",
            "interim": "year_to_date",
            "day_count": "actual_365",
        }.items()
    },
}


@pytest.mark.parametrize(("standing", "bad", "field", "words"), REFUSED.values(), ids=REFUSED)
def test_refused(standing, bad, field, words):
    good = flat(standing)
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append(good)
        with pytest.raises(ifrs17.Refused) as refused:
            ledger.append([bad])
        assert ledger.verify().events == len(good)
    [problem] = refused.value.problems
    assert (problem.row, problem.field) == (1, field)
    assert words in problem.message
    assert problem.remedy


@pytest.mark.parametrize(
    ("events", "policy", "field", "words"),
    [
        ([BOOK, treaty()], {"model": "vfa"}, "model", "B109"),
        ([setting(), opening(given={"csm": 1})], {"model": "paa"}, "model", "unearned premium"),
        (
            BOOK,
            {"finance": "oci", "oci_allocation": "crediting_rate"},
            "oci_allocation",
            "crediting_curve",
        ),
        (BOOK, {"portfolio.Q.finance": "oci"}, "portfolio.Q", "no portfolio"),
    ],
)
def test_a_policy_that_the_books_cannot_meet_is_refused(events, policy, field, words):
    with pytest.raises(ifrs17.Refused) as refused:
        Books(events, **policy)
    [problem] = refused.value.problems
    assert problem.field == field
    assert words in problem.message
