"""The runner for many seeds reports every failure."""

from tests.properties.checks import PROPERTIES
from tests.properties.sweep import seeds_of, sweep
from tests.support.histories import policy


def test_it_tallies_what_was_compared_and_names_the_seeds_that_fail(monkeypatch, capsys):
    def planted(case):
        assert case.policy != policy(5), "the planted fault"
        return 10

    monkeypatch.setitem(PROPERTIES, "planted", planted)
    assert not sweep(seeds_of("4:7"), ["planted"])
    first, *_, last = capsys.readouterr().out.splitlines()
    assert first.startswith("5 planted AssertionError: the planted fault")
    assert last.split() == ["planted", "3", "20", "1", "5"]
    assert sweep(seeds_of("4:5"), ["planted"])
