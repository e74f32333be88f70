"""A chart of accounts: which code and dimensions each posting takes."""

import unicodedata
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field, model_validator

from ifrs17.gl.default_chart import CLEARING, MAPPED, default_accounts
from ifrs17.gl.settings import Dimension, Dynamics, Label, NetSuite, Oracle, Sap, Xero
from ledger.events.fields import FieldError, Name, Part

_Names = Annotated[
    list[Name], BeforeValidator(lambda v: v if isinstance(v, list) else [v]), Field(min_length=1)
]
# What a period's first export fixes. The rest describes the receiving system.
MAPPING = ("accounts", "dimensions", "rules")


def composed(name: str) -> str:
    """Some programs save an accent apart from its letter. It is the same name."""
    return unicodedata.normalize("NFC", name)


class Target(NamedTuple):
    """Where a posting lands. `dimensions` are sorted by name."""

    code: str
    name: str
    kind: str
    dimensions: tuple[tuple[str, str], ...]

    def dimension(self, name: str) -> str:
        return dict(self.dimensions).get(name, "")


class Coded(Part):
    code: Label
    name: Label | None = None
    dimensions: dict[Dimension, Label] = {}  # noqa: RUF012

    @model_validator(mode="before")
    @classmethod
    def _code_alone(cls, given: object) -> object:
        return given if isinstance(given, dict) else {"code": given}


class Rule(Part):
    account: _Names | None = None
    portfolio: _Names | None = None
    entity: _Names | None = None
    step: _Names | None = None
    code: Label | None = None
    name: Label | None = None
    dimensions: dict[Dimension, Label] = {}  # noqa: RUF012

    @model_validator(mode="after")
    def _sets_something(self) -> "Rule":
        if self.code and not self.account:
            raise FieldError("account", "is missing. Name the accounts that take this code")
        if not self.code and (self.name or not self.dimensions):
            raise FieldError("code", "is missing. Give a code, or dimensions alone")
        return self

    @property
    def accounts(self) -> list[str]:
        return [n for name in self.account or () for n in (CLEARING if name == "cash" else [name])]

    def fits(self, account: str, portfolio: str, entity: str, step: str) -> bool:
        wanted = self.accounts, self.portfolio, self.entity, self.step
        given = account, portfolio, entity, step
        return all(
            not names or composed(name) in map(composed, names)
            for names, name in zip(wanted, given, strict=True)
        )


class Chart(Part):
    accounts: dict[str, Coded] = {}  # noqa: RUF012
    dimensions: dict[Dimension, Label] = {}  # noqa: RUF012
    rules: list[Rule] = []  # noqa: RUF012
    companies: dict[str, Label] = {}  # noqa: RUF012
    oracle: Oracle = Oracle()
    dynamics: Dynamics = Dynamics()
    netsuite: NetSuite = NetSuite()
    xero: Xero = Xero()
    sap: Sap = Sap()

    def target(self, account: str, portfolio: str, entity: str, step: str) -> Target | None:
        """Every rule that fits is laid over those before it."""
        own = self.accounts.get(account)
        code = own.code if own else None
        dimensions = self.dimensions | (own.dimensions if own else {})
        for rule in self.rules:
            if rule.fits(account, portfolio, entity, step):
                code, dimensions = rule.code or code, dimensions | rule.dimensions
        if code is None:
            return None
        return self.codes[code]._replace(dimensions=tuple(sorted(dimensions.items())))

    def uses(self) -> Iterator[tuple[str, str, str | None, str]]:
        """Each account, code, name and the key that gives them, in an order that storage keeps."""
        for account, own in sorted(self.accounts.items()):
            yield account, own.code, own.name, f"accounts.{account}"
        for index, rule in enumerate(self.rules):
            if rule.code:
                yield from ((a, rule.code, rule.name, f"rules[{index}]") for a in rule.accounts)

    @cached_property
    def codes(self) -> dict[str, Target]:
        """A code with no name takes the title of the first account that uses it."""
        names = {code: name for _, code, name, _ in self.uses() if name}
        codes: dict[str, Target] = {}
        for account, code, _, _ in self.uses():
            title, kind, _ = MAPPED[account]
            codes.setdefault(code, Target(code, names.get(code, title), kind, ()))
        return codes

    @cached_property
    def dimension_names(self) -> list[str]:
        parts: list[Chart | Coded | Rule] = [self, *self.accounts.values(), *self.rules]
        return sorted({name for part in parts for name in part.dimensions})

    @property
    def oracle_segments(self) -> list[str]:
        return self.oracle.segments or ["company", "account", *self.dimension_names]

    def stored(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True)

    def with_mapping_of(self, first: "Chart") -> "Chart":
        """A company may be given its code later, but not another one."""
        kept = {name: getattr(first, name) for name in MAPPING}
        companies = self.companies | first.companies
        settings = {name: getattr(self, name) for name in Chart.model_fields}
        return Chart(**settings | kept | {"companies": companies})


def default_chart() -> Chart:
    return Chart.model_validate({"accounts": default_accounts()})
