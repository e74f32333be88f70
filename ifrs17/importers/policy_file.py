"""Changes of policy as users give them: a TOML file, or single keys."""

import os
from collections.abc import Mapping
from dataclasses import replace

from ifrs17.importers.toml_file import lines_of_keys, read_toml
from ledger.problems import Problem, Refused
from projections.basis.policy import Layer, parse_layer


def read_policy(path: str | os.PathLike[str]) -> Layer:
    source = os.fspath(path)
    text, data = read_toml(source, "policy", 'period = "year"')
    try:
        return parse_layer(data, source)
    except Refused as refusal:
        lines = lines_of_keys(text)
        raise Refused(
            replace(problem, row=problem.row or lines.get(problem.field or ""))
            for problem in refusal.problems
        ) from None


def read_settings(settings: Mapping[str, object]) -> Layer:
    """Single keys. `portfolio.NAME.KEY` is one portfolio's, and the name may hold dots."""
    general: dict[str, object] = {}
    portfolios: dict[str, dict[str, object]] = {}
    for key, value in settings.items():
        name, _, last = str(key).removeprefix("portfolio.").rpartition(".")
        if str(key).startswith("portfolio.") and name:
            portfolios.setdefault(name, {})[last] = value
        else:
            general[str(key)] = value
    if "portfolio" in general:
        remedy = "Write portfolio.NAME.KEY to set one portfolio's key"
        raise Refused(Problem("is not a policy key", remedy, "portfolio"))
    return parse_layer(general | {"portfolio": portfolios})
