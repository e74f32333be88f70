"""Every step has a named line, whichever component it moves and whatever its cause."""

import re
from collections import Counter

import pytest

from projections.basis.movements import COMPONENTS, Unreconciled
from projections.basis.steps import STEPS, mapped
from projections.posting.accounts import ACCOUNTS
from projections.posting.books import CATCH_UPS, TO_EQUITY, Entry
from projections.reporting.disclosures import (
    acquisition_asset,
    by_component,
    by_coverage,
    finance,
    new_business,
    position,
    profit_or_loss,
    revenue,
    transition,
)
from projections.reporting.disclosures.roll import MANUAL
from projections.reporting.disclosures.rounding import evened
from projections.reporting.disclosures.years import CARRIED

OF_THE_RESERVE = ("finance_to_oci", "oci_recycled")
OF_ANY = ("transition", "opening_balance", "exchange_difference", "translation_difference")
FORMS = (acquisition_asset, by_component, by_coverage, finance, new_business, position)
ALL_LINES = [
    *(line for module in (*FORMS, profit_or_loss, revenue) for line in module.LINES),
    *transition.CSM_LINES,
]


def names(lines):
    return {line.name for line in lines if line.role == "line"}


def entries(step):
    components = ["accumulated_oci"] if step in OF_THE_RESERVE else sorted(CARRIED)
    for held, component in ((held, c) for held in (False, True) for c in components):
        account, other, paragraph = mapped(step, component, held)
        if account not in ACCOUNTS:
            continue
        others = [other]
        if step in MANUAL:
            lines = ("insurance_", "reinsurance_")
            others = [name for name, each in ACCOUNTS.items() if each.line.startswith(lines)]
        for cause, other in ((cause, other) for cause in ("", *CATCH_UPS) for other in others):
            other = "opening_equity" if cause in TO_EQUITY and ACCOUNTS[other].line else other
            yield held, Entry(step, component, "", account, other, paragraph, 1, cause)


@pytest.mark.parametrize("step", STEPS)
def test_a_step_has_its_lines(step):
    found = list(entries(step))
    assert found
    for held, entry in found:
        shown = {line for line, _ in profit_or_loss.lines_of(entry, held=held)}
        assert shown <= {line.name for line in profit_or_loss.LINES}
        assert shown or entry.is_opening or not ACCOUNTS[entry.other].line
        if entry.component not in CARRIED:
            continue
        assert by_coverage.line_of(entry) in names(by_coverage.LINES)
        assert by_component.line_of(entry) in names(by_component.LINES)
        if entry.other in ("insurance_revenue", "reinsurance_premiums"):
            assert revenue.line_of(entry) in names(revenue.LINES)
        if entry.other in ("insurance_finance", "reinsurance_finance"):
            assert finance.line_of(entry) in names(finance.LINES)


def test_every_step_of_the_acquisition_asset_has_its_line():
    of_coverage = ("acquisition_variance", "acquisition_recovered", "acquisition_amortised")
    steps = [s for s in STEPS if s.startswith("acquisition_") and s not in of_coverage]
    for _, entry in (each for step in (*steps, *OF_ANY) for each in entries(step)):
        assert acquisition_asset.line_of(entry) in names(acquisition_asset.LINES)


def test_only_equity_and_clearing_lie_outside_the_carrying_amount():
    outside = {ACCOUNTS[component].kind for component in set(COMPONENTS) - CARRIED}
    assert outside == {"oci", "clearing"}


@pytest.mark.parametrize("other", ["cash", "measurement_clearing"])
@pytest.mark.parametrize("module", [by_coverage, by_component, revenue, finance])
def test_a_step_with_no_line_is_refused_by_name(module, other):
    with pytest.raises(Unreconciled, match="step 'novel' on 'csm'"):
        module.line_of(Entry("novel", "csm", "", "csm", other, "", 1))


def test_no_line_is_a_remainder():
    assert [line for line in ALL_LINES if re.search(r"(^|_)(other|plug|rest)", line.name)] == []


def test_the_elements_are_the_taxonomys(shared):
    known = set(re.findall(r"`(\w+)`", (shared / "reference" / "taxonomy.md").read_text()))
    used = {name for line in ALL_LINES for name in (line.element, line.held_element) if name}
    assert len(used) > 40
    assert used - known == set()


def test_rounding_left_on_an_offset_cancels_in_its_line():
    def transfer(step, component, units):
        return Entry(step, component, "", *mapped(step, component, True), units)

    posted = [
        transfer("change_in_estimates", "lrc_ra", -1),
        transfer("loss_or_reversal", "loss_recovery_offset", 1),
    ]
    sums = Counter()
    for entry in evened(posted):
        sums[by_component.line_of(entry)] += entry.units
    assert sums == {"estimates_adjusting_csm": 0, "loss_recovery": 0}
