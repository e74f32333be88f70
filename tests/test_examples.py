"""Every folder of examples/ gives its published figures through the public API."""

import shutil

import pytest

from tests.support.examples import COLUMNS, ROOT, BadExample, folders, misses

each_example = pytest.mark.parametrize("folder", folders(), ids=lambda folder: folder.name)


@each_example
def test_example_gives_its_expected_figures(folder):
    found = misses(folder)
    assert not found, "\n".join(found)


@each_example
def test_example_is_documented(folder):
    readme = (folder / "README.md").read_text(encoding="utf-8")
    assert f"examples/{folder.name}" in readme
    assert f"({folder.name}/)" in (ROOT / "README.md").read_text(encoding="utf-8")


@pytest.fixture
def example_with(tmp_path):
    """IASB Example 1, whose group 1A starts with a CSM of 235.35, with other expected rows."""

    def build(*rows):
        folder = shutil.copytree(ROOT / "iasb-01-initial-recognition", tmp_path / "example")
        (folder / "expected.csv").write_text("\n".join([",".join(COLUMNS), *rows]) + "\n")
        return folder

    return build


@pytest.mark.parametrize(
    ("row", "miss"),
    [
        ("2021-12-31,1A,movements.new_contracts.csm,236,,", "published 236 within 0.5"),
        ("2021-12-31,1A,movements.new_contracts.csm,235.0,,", "published 235.0 within 0.05"),
        ("2021-12-31,1A,movements.new_contracts.csm,237,1.5,", "published 237 within 1.5"),
        ("2021-12-31,1A,movements.new_contracts.csm,235,,235.37", "235.37 within 0.01"),
        ("2021-12-31,1A,pnl.insurance_revenue,,,322.40", "322.40 within 0.02"),
        ("2021-12-31,1A,movements.new_contracts.csm / 900,26.2%,,", None),
        ("2021-12-31,1A,movements.new_contracts.csm / 900,26.0%,,", "26.0% within 0.05"),
        ("2021-12-31,1A,movements.new_contracts.csm,nil,,", "published nil"),
        ("2021-12-31,1A,movements.new_contracts.csm,,,", "neither"),
        ("2021-12-31,1A,movements.loss_on_new_contracts.loss_component,nil,,", None),
        ("2021-12-31,1A,movements.loss_on_new_contracts.loss_component,0,,", "matches nothing"),
        ("2021-12-31,1A,movements.no_such_step,nil,,", "matches nothing"),
        ("2021-12-31,1A,postings.cash.premiums_received,900,,", None),
        ("2021-12-31,1A,postings.no_such_account,nil,,", "matches nothing"),
        ("2021-12-31,1A,balances.no_such_column,0,,", "matches nothing"),
        ("2021-12-31,1A,balances.csm + movements.no_such_step,165,,", "matches nothing"),
        ("2021-12-31,1A|1C,balances.csm,165,,", "match nothing"),
        ("2021-06-30,1A,movements.new_contracts.csm,nil,,", "match nothing"),
        ("2021-12-31,1A,balances,0,,", "not a report's figure"),
    ],
)
def test_a_row_passes_only_if_it_matches_and_agrees(example_with, row, miss):
    found = misses(example_with(f"label,,{row}"))
    assert [miss in line for line in found] == ([True] if miss else [])


def test_an_example_with_no_rows_fails(example_with):
    with pytest.raises(BadExample, match="no rows"):
        misses(example_with())
