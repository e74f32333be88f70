"""Changes of policy as users give them: a TOML file, or single keys."""

import codecs
import os
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ledger.problems import Problem, Refused
from projections.policy import Layer, parse_layer

LARGEST_FILE = 16 * 2**20

_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")
# What a word processor puts for a space or a quote.
_LOOKALIKE = re.compile("[\u00a0\u2000-\u200b\u2018-\u201e\u202f\u3000]")
_TOML_REMEDY = 'Write each choice once, on its own line, like period = "year"'


def read_policy(path: str | os.PathLike[str]) -> Layer:
    source = os.fspath(path)
    text = _text_of(source)
    try:
        return parse_layer(_parsed(text, source), source)
    except Refused as refusal:
        lines = _lines_of_keys(text)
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


def _text_of(source: str) -> str:
    try:
        with open(source, "rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        message = f"cannot be read: {error.strerror}"
        raise Refused(Problem(message, "Give the path of a TOML file", source=source)) from None
    if len(data) > LARGEST_FILE:
        message = f"is over {LARGEST_FILE // 2**20} MB"
        raise Refused(Problem(message, "Give the path of a TOML policy", source=source))
    try:
        text = _decoded(data)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise Refused(Problem("is not a text file", "Save it as UTF-8", source=source))
    return re.sub("\r+\n?", "\n", text)


def _decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if b"\0" in data[:2]:  # TOML starts with ASCII, so the NUL's place gives the byte order
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252")


def _parsed(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = _PLACE.search(str(error))
        row = int(place[1]) if place and place[1] else text.rstrip("\n").count("\n") + 1
        message = f"is not valid TOML: {_PLACE.sub('', str(error))}"
        remedy = _TOML_REMEDY
        if found := _LOOKALIKE.search(text.split("\n")[row - 1]):
            name = unicodedata.name(found[0]).lower()
            remedy = f"Type a plain space or a straight quote in place of the {name}"
        raise Refused(Problem(message, remedy, source=source, row=row)) from None
    except (RecursionError, ValueError):
        message = "holds a value too long or too deeply nested"
        raise Refused(Problem(message, _TOML_REMEDY, source=source)) from None


def _lines_of_keys(text: str) -> dict[str, int]:
    """tomllib keeps no positions, so each line is parsed again under its table's header."""
    lines: dict[str, int] = {}
    header = ""
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("["):
            header, line = line, ""
        try:
            keys = _dotted(tomllib.loads(f"{header}\n{line}"))
        except (RecursionError, ValueError):
            continue
        for key in keys:
            lines.setdefault(key, number)
    return lines


def _dotted(table: dict[str, Any]) -> list[str]:
    inner = [f"{k}.{key}" for k, v in table.items() if isinstance(v, dict) for key in _dotted(v)]
    return [*table, *inner]
