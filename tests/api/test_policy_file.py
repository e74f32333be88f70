import pytest

from ifrs17 import Refused
from ifrs17.importers.policy_file import read_policy, read_settings

POLICY = '# Choices\nperiod = "year"\n\n[portfolio."Zürich"]\npaa_financing = true\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_policy_as_editors_save_it(tmp_path, encoding, newline):
    path = tmp_path / "policy.toml"
    path.write_bytes(POLICY.replace("\n", newline).encode(encoding))
    layer = read_policy(path)
    assert layer.general == {"period": "year"}
    assert layer.portfolios == {"Zürich": {"paa_financing": True}}


@pytest.mark.parametrize(
    ("text", "places"),
    [
        ('period = "year"\nfinance = oci\n', [(2, None)]),
        ('period = "year"\nperiod = "month"\n', [(2, None)]),
        (
            'period = "week"\nfinanse = "oci"\n[portfolio.a]\nyear_end = "06-30"\n',
            [(1, "period"), (2, "finanse"), (4, "portfolio.a.year_end")],
        ),
        ('[policy]\nperiod = "year"\n', [(1, "policy")]),
    ],
)
def test_each_fault_has_its_line(tmp_path, text, places):
    path = tmp_path / "policy.toml"
    path.write_text(text)
    with pytest.raises(Refused) as refusal:
        read_policy(path)
    assert [(p.row, p.field) for p in refusal.value.problems] == places
    assert all(p.source == str(path) and p.remedy for p in refusal.value.problems)


def test_a_portfolio_s_name_may_hold_dots():
    layer = read_settings({"finance": "OCI", "portfolio.a.b.paa_financing": "true"})
    assert (layer.general, layer.portfolios) == (
        {"finance": "oci"},
        {"a.b": {"paa_financing": True}},
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [('period =\u00a0"year"', "no-break space"), ("period = \u201cyear\u201d", "quotation mark")],
)
def test_a_character_from_a_word_processor_is_named(tmp_path, line, cause):
    path = tmp_path / "policy.toml"
    path.write_text(line, encoding="utf-8")
    with pytest.raises(Refused, match=cause):
        read_policy(path)
