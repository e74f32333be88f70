"""What a variance report is set against, as the user writes it."""

import re
from typing import Literal, NamedTuple

from ledger.problems import Problem, Refused


class Against(NamedTuple):
    """A plan with no `name` is the only one that covers the period."""

    kind: Literal["previous", "last-year", "plan", "version"]
    name: str = ""
    version: int = 0


def against_of(given: object, *, year_to_date: bool) -> Against:
    against = Against("previous") if given is None else _parsed(given)
    if year_to_date not in (True, False):
        raise Refused(Problem(f"{year_to_date!r:.60} is not a flag", "Give True", "year_to_date"))
    if year_to_date and against.kind == "previous":
        message = "has no previous period of the same length"
        raise Refused(Problem(message, "Give --against last-year, or leave it out", "year_to_date"))
    return against


def _parsed(given: object) -> Against:
    kind, equals, name = (part.strip() for part in str(given).partition("="))
    kind = kind.lower().replace("_", "-")
    if kind == "previous" and not equals:
        return Against("previous")
    if kind == "last-year" and not equals:
        return Against("last-year")
    if kind == "plan" and (name or not equals):
        return Against("plan", name)
    if kind == "version" and re.fullmatch(r"[1-9]\d{0,8}", name, re.ASCII):
        return Against("version", version=int(name))
    remedy = "Use previous, last-year, plan, plan=NAME or version=N, where N counts from 1"
    raise Refused(Problem(f"{given!r:.60} is nothing to compare with", remedy, "against"))
