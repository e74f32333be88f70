"""How events refer to each other: what each type defines, what it needs, and whose it is.

`ledger.validation.integrity` enforces this table, and the journal reads from it which portfolios
an append touches. Namespaces are stored in the journal's index, so they keep their spelling.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat
from typing import Any, Literal

from ledger.records import Body

Key = tuple[str, str]  # namespace, name
Slot = tuple[str, str, object]  # field, what is set, and its value where repeating it is harmless


@dataclass(frozen=True, slots=True)
class Defines:
    """`shared`: several events of one portfolio may define the name, and the earliest counts."""

    field: str
    namespace: str
    shared: bool = False


@dataclass(frozen=True, slots=True)
class Needs:
    """A name that must be defined, if the field is given. `covers[].group` looks into a list.

    early: the event may be dated before the definition.
    elsewhere: the name may belong to another portfolio, which links the two.
    of: the types that may have defined it, where a namespace has several.
    otherwise: a second namespace, which serves where the first lacks the name.
    when: limits the need to some events, for a field whose meaning depends on another.
    """

    field: str
    namespace: str
    early: bool = False
    elsewhere: bool = False
    of: tuple[str, ...] = ()
    when: Callable[[Body], bool] | None = None
    otherwise: str = ""

    def names_in(self, body: Body) -> list[tuple[str, str]]:
        if self.when and not self.when(body):
            return []
        field = self.field
        return [(field, body[field])] if field in body else values_at(body, field)


@dataclass(frozen=True)
class Rule:
    """
    home: the fields that lead to the event's portfolio; the first one given counts, and of a list
        its first name.
    priced: the portfolio's curve must have been published by the event's date.
    slots: what the event sets for its date. One append may set each thing only once.
    reach: for a type with no portfolio, the portfolios to check again when one is added: all,
        those on its curve, or none. Reversing one checks those on its curve, or else all.
    """

    defines: tuple[Defines, ...] = ()
    needs: tuple[Needs, ...] = ()
    home: tuple[str, ...] = ()
    priced: bool = False
    slots: Callable[[Body], Iterable[Slot]] | None = None
    reach: Literal["all", "curve", "none"] = "all"
    reversible: bool = True

    # The same table by the event's own fields, so that absent ones cost next to nothing.

    @cached_property
    def defining(self) -> frozenset[str]:
        return frozenset(map(_outer, self.defines))

    @cached_property
    def needs_by_field(self) -> list[tuple[str, Needs]]:
        return [(_outer(need), need) for need in self.needs]

    @cached_property
    def homes(self) -> list[tuple[str, list[Needs]]]:
        return [(field, [n for n in self.needs if _outer(n) == field]) for field in self.home]

    @cached_property
    def mentions(self) -> list[tuple[str, str | None]]:
        """Each field's namespace, or None where it takes more than looking the field up."""
        parts = [(_outer(d), None if "[" in d.field else d.namespace) for d in self.defines]
        return parts + [
            (_outer(n), None if "[" in n.field or n.when or n.otherwise else n.namespace)
            for n in self.needs
        ]


def _outer(part: Defines | Needs) -> str:
    return part.field.partition("[")[0]


def _estimate_slots(body: Body) -> Iterator[Slot]:
    target = "contract" if "contract" in body else "group"
    types = {series["type"] for series in body["estimates"]} | ({"units_provided"} & body.keys())
    for kind in sorted(types):
        yield "run", f"{kind} of {target} {body[target]!r} in run {body.get('run', 0)}", None


def _outstanding_slots(body: Body) -> Iterator[Slot]:
    if "outstanding" in body:  # Changes add up, in any order.
        yield "run", f"the estimate of claim {body['claim']!r} in run {body.get('run', 0)}", None


def _reserve_slots(body: Body) -> Iterator[Slot]:
    of_class = f", class {body['class']!r}" if "class" in body else ""
    what = f"accident year {body['accident_year']} of portfolio {body['portfolio']!r}{of_class}"
    yield "ibnr", f"the reserve for {what}", None


def _curve_slots(body: Body) -> Iterator[Slot]:
    yield "rates", f"curve {body['curve']!r}", body["rates"]


def _exchange_slots(body: Body) -> Iterator[Slot]:
    pair = "/".join(sorted((body["currency"], body["to"])))
    yield (
        "rate",
        f"the {pair}{' average' * ('average' in body)} rate",
        (body["currency"], body["rate"]),
    )


def _once(field: str, *targets: str) -> Callable[[Body], Iterator[Slot]]:
    def slots(body: Body) -> Iterator[Slot]:
        target = next(name for name in targets if name in body)
        if field in body:
            yield field, f"{field} of {target} {body[target]!r}", None

    return slots


def _ratio_slots(body: Body) -> Iterator[Slot]:
    target = "group" if "group" in body else "portfolio"
    for field in sorted(body.keys() - {"type", "date", "meta", "portfolio", "group"}):
        yield field, f"{field} of {target} {body[target]!r}", body[field]


def _policy_slots(body: Body) -> Iterator[Slot]:
    def leaves(path: str, value: object) -> Iterator[Slot]:
        if not isinstance(value, Mapping):
            yield path, repr(path), (value, body.get("applies"))
            return
        for key, inner in value.items():
            yield from leaves(f"{path}.{key}", inner)

    return leaves("policy", body["policy"])


# The days by which an opening run-off may outlast its cover, as one under the 24ths method does.
LONGEST_OVERRUN = 63
COMPARATIVES_STATED = "comparatives_stated"
# They move no figure, so they are never late, and their dates do not extend the books.
UNPOSTED_TYPES = "plan_set", COMPARATIVES_STATED

_TARGET = ("contract", "group")
_PORTFOLIO = Needs("portfolio", "portfolio")
_CLAIM = Needs("claim", "claim")
_ANY_TARGET = (Needs("contract", "contract"), Needs("group", "group"))
_ISSUED = ("contract_recognised", "acquisition_cost_paid", "acquisition_asset_opened")
_ISSUED_TARGET = tuple(replace(need, of=_ISSUED) for need in _ANY_TARGET)
_HELD_TARGET = tuple(replace(need, of=("treaty_recognised",)) for need in _ANY_TARGET)
_CONTRACT, _GROUP = _ANY_TARGET
_RECOVERY = Needs("claim", "recovery")
_ALTERS = Rule(needs=(_CONTRACT,), home=("contract",))
_RECOGNISES = Rule(
    defines=(Defines("contract", "contract"), Defines("group", "group", shared=True)),
    needs=(_PORTFOLIO,),
    home=("portfolio",),
    priced=True,
)
_CASH = Rule(needs=tuple(replace(need, early=True) for need in _ISSUED_TARGET), home=_TARGET)

RULES: dict[str, Rule] = {
    "policy_adopted": Rule(slots=_policy_slots),
    "curve_published": Rule(
        defines=(Defines("curve", "curve", shared=True),), slots=_curve_slots, reach="curve"
    ),
    "portfolio_defined": Rule(defines=(Defines("portfolio", "portfolio"),), home=("portfolio",)),
    "ratios_set": Rule(
        needs=(_PORTFOLIO, Needs("group", "group", early=True)),
        home=("portfolio",),
        slots=_ratio_slots,
    ),
    "contract_recognised": _RECOGNISES,
    "claim_incurred": Rule(
        defines=(Defines("claim", "claim"),),
        needs=(*_ISSUED_TARGET, Needs("from_claim", "claim")),
        home=_TARGET,
    ),
    "premium_received": _CASH,
    "acquisition_cost_paid": replace(
        _CASH, defines=(Defines("renewals[].group", "group", shared=True),)
    ),
    "expense_paid": _CASH,
    "claim_paid": Rule(needs=(_CLAIM,), home=("claim",)),
    "assumptions_updated": Rule(
        needs=(*_ANY_TARGET, Needs("follows", "group", elsewhere=True, of=_ISSUED)),
        home=_TARGET,
        slots=_estimate_slots,
    ),
    "claim_reestimated": Rule(needs=(_CLAIM,), home=("claim",), slots=_outstanding_slots),
    "entity_defined": Rule(defines=(Defines("entity", "entity"),)),
    "exchange_rate_published": Rule(slots=_exchange_slots, reach="none"),
    "transition_dated": Rule(
        defines=(Defines("portfolio", "transition of portfolio"),),
        needs=(replace(_PORTFOLIO, early=True),),
        home=("portfolio",),
    ),
    "acquisition_asset_opened": Rule(
        defines=(Defines("group", "group", shared=True),),
        needs=(_PORTFOLIO, _ISSUED_TARGET[0]),
        home=("portfolio",),
    ),
    "acquisition_asset_tested": Rule(
        needs=(_PORTFOLIO, _GROUP), home=("portfolio",), slots=_once("expected_net_inflow", "group")
    ),
    "premium_refunded": Rule(needs=_ANY_TARGET, home=_TARGET),
    "premium_written_off": Rule(needs=_ANY_TARGET, home=_TARGET),
    "contract_endorsed": replace(_ALTERS, slots=_once("coverage_end", "contract")),
    "contract_cancelled": _ALTERS,
    "contract_transferred": _ALTERS,
    "contract_modified": replace(
        _ALTERS, needs=(_CONTRACT, Needs("replaced_by", "contract", elsewhere=True))
    ),
    "underlying_items_valued": Rule(
        needs=(_ISSUED_TARGET[1],), home=("group",), slots=_once("fair_value", "group")
    ),
    "returns_shared": Rule(
        needs=(_GROUP, Needs("with_group", "group", elsewhere=True)), home=("group",)
    ),
    "treaty_recognised": replace(
        _RECOGNISES,
        needs=(
            _PORTFOLIO,
            Needs("covers[].portfolio", "portfolio", early=True, elsewhere=True),
            Needs("covers[].group", "group", early=True, elsewhere=True, of=_ISSUED),
            Needs("covers[].contract", "contract", early=True, elsewhere=True, of=_ISSUED),
            Needs("inuring[]", "contract", early=True, elsewhere=True, of=("treaty_recognised",)),
        ),
    ),
    "reinsurance_premium_paid": Rule(
        needs=tuple(replace(need, early=True) for need in _HELD_TARGET), home=_TARGET
    ),
    "recovery_incurred": Rule(
        defines=(Defines("claim", "recovery"),),
        needs=(*_HELD_TARGET, Needs("from_claim", "recovery")),
        home=_TARGET,
    ),
    "recovery_reestimated": Rule(needs=(_RECOVERY,), home=("claim",), slots=_outstanding_slots),
    "recovery_received": Rule(
        needs=(
            _HELD_TARGET[0],
            replace(_RECOVERY, when=lambda body: "contract" not in body, otherwise="claim"),
            replace(_CLAIM, elsewhere=True, when=lambda body: "contract" in body),
        ),
        home=("contract", "claim"),
    ),
    "default_risk_set": Rule(
        needs=(_PORTFOLIO, replace(_GROUP, early=True)),
        home=("portfolio",),
        slots=_once("reinsurers", "group", "portfolio"),
    ),
    "reserve_estimated": Rule(needs=(_PORTFOLIO,), home=("portfolio",), slots=_reserve_slots),
    "overhead_paid": Rule(
        needs=(Needs("portfolios[]", "portfolio", elsewhere=True),), home=("portfolios",)
    ),
    "adjustment_posted": Rule(needs=(_GROUP,), home=("group",)),
    "error_declared": Rule(),
    "plan_set": Rule(reach="none"),
    "comparatives_stated": Rule(reach="none"),
    "period_closed": Rule(reach="none", reversible=False),
    "period_versioned": Rule(reach="none", reversible=False),
    "loaded_into": Rule(reach="none", reversible=False),
    "period_exported": Rule(reach="none", reversible=False),
    "event_reversed": Rule(reach="none", reversible=False),
}

_AUTOMATIC_GROUP = re.compile(r"(.+)/(?:\d{4}|all)/[^/]+", re.ASCII | re.DOTALL)


def portfolio_in(group: str) -> str | None:
    """The portfolio of a group named PORTFOLIO/YEAR/BUCKET, which no event need define."""
    match = _AUTOMATIC_GROUP.fullmatch(group)
    return match[1] if match else None


def values_at(body: Mapping[str, Any], field: str) -> list[tuple[str, Any]]:
    """Each value that `field` reaches, with its exact path."""
    if "[" not in field:
        return [(field, body[field])] if field in body else []
    outer, _, inner = field.partition("[]")
    items = enumerate(body.get(outer, ()))
    if not inner:
        return [(f"{outer}[{index}]", item) for index, item in items]
    return [
        (f"{outer}[{index}].{path}", value)
        for index, item in items
        for path, value in values_at(item, inner[1:])
    ]


def defined_by(body: Body) -> list[Key]:
    rule = RULES[body["type"]]
    if rule.defining.isdisjoint(body):
        return []
    keys = []
    for defines in rule.defines:
        if defines.field in body:
            keys.append((defines.namespace, body[defines.field]))
        elif "[" in defines.field:
            keys += [(defines.namespace, name) for _, name in values_at(body, defines.field)]
    return keys


def needed_by(body: Body) -> list[Key]:
    needs = [need for outer, need in RULES[body["type"]].needs_by_field if outer in body]
    keys = [(n.namespace, name) for n in needs for _, name in n.names_in(body)]
    return keys + [
        (n.otherwise, name) for n in needs if n.otherwise for _, name in n.names_in(body)
    ]


def mentioned_by(body: Body) -> list[Key]:
    """What the event defines or needs, and the portfolios that its group names spell out."""
    keys = []
    for field, namespace in RULES[body["type"]].mentions:
        if field in body:
            if namespace is None:
                return with_portfolios(defined_by(body) + needed_by(body))
            keys.append((namespace, body[field]))
            if namespace == "group" and (spelt := portfolio_in(body[field])):
                keys.append(("portfolio", spelt))
    return keys


def mentioned_by_any(bodies: Iterable[Body]) -> set[Key]:
    """All that `mentioned_by` gives for any of the events."""
    by_type: dict[str, list[Body]] = defaultdict(list)
    for body in bodies:
        by_type[body["type"]].append(body)
    keys: set[Key] = set()
    names: dict[str, set[str]] = defaultdict(set)
    for kind, own in by_type.items():
        for field, namespace in RULES[kind].mentions:
            if namespace is None:
                keys.update(key for body in own if field in body for key in mentioned_by(body))
            else:
                names[namespace].update([body[field] for body in own if field in body])
    for namespace, found in names.items():
        keys.update(zip(repeat(namespace), found))
    return keys.union(with_portfolios([("group", name) for name in names["group"]]))


def with_portfolios(keys: list[Key]) -> list[Key]:
    """The keys, and the portfolios that their group names spell out."""
    spelt = [portfolio_in(name) for namespace, name in keys if namespace == "group"]
    return keys + [("portfolio", name) for name in spelt if name] if spelt else keys
