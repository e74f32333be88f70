"""The mutations take too long for every run, but a change must not leave one with no target."""

from tests.reliability.mutations import MUTATIONS, ROOT


def test_each_mutation_still_applies():
    stale = [m.name for m in MUTATIONS if m.path(ROOT).read_text().count(m.right) != 1]
    assert not stale, "Give these their formula's new text in tests/reliability/mutations.py"
