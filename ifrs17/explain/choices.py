"""The value of each policy key behind an entry, and where that value came from."""

from collections.abc import Iterable

from ifrs17.explain.result import PolicyChoice
from projections.basis.policy import Layer, parse_layer
from projections.contracts.events import Events
from projections.contracts.policies import Policies
from projections.posting.books import GroupBooks


def choices_of(
    keys: Iterable[str], group: GroupBooks, day: int, events: Events, overrides: Layer | None
) -> list[PolicyChoice]:
    """`events` are those known when the period that ends on that day was measured."""
    portfolio = group.subject.portfolio
    policies = Policies(events, overrides)
    policy, official = policies.at(portfolio, day), policies.official(day).of(portfolio)
    changed = overrides.of(portfolio) if overrides else {}
    adoptions = [
        (event.seq, parse_layer(event.body["policy"]).of(portfolio))
        for event in events.of("policy_adopted")
        if event.day <= day or event.body.get("applies") != "prospective"
    ]
    defined = [e for e in events.of("portfolio_defined") if e.body["portfolio"] == portfolio]
    choices = []
    for key in dict.fromkeys(["model", *keys]):
        value = group.model if key == "model" else getattr(policy, key)
        adopted = [seq for seq, layer in adoptions if key in official and layer.get(key) == value]
        if changed.get(key) == value:
            choices.append(PolicyChoice(key, value, "what_if"))
        elif key == "model" and defined and defined[0].body["model"] == value:
            choices.append(PolicyChoice(key, value, "portfolio", defined[0].seq))
        elif adopted:
            choices.append(PolicyChoice(key, value, "adopted", adopted[-1]))
        else:
            choices.append(PolicyChoice(key, value, "default"))
    return choices
