"""What a recipe's setting adds to a journal. It never changes what is there."""

from collections.abc import Iterator

from ifrs17.importers.imported import unstamped
from ifrs17.importers.known import Known
from ifrs17.importers.recipe.reading import Recipe
from ledger.events.fields import FIRST_DAY
from ledger.problems import Problem, Refused
from ledger.records import Body
from ledger.validation.reader import Draft, drafts_of
from ledger.validation.wording import spelt
from projections.basis.clock import Calendar
from projections.basis.policy import Layer, Policy, parse_layer

_REMEDIES = {
    "ratios_set": "Put back the old ratios, and add a [[ratios]] table with a later date",
    "portfolio_defined": "Correct the recipe, or name a new portfolio",
    "entity_defined": "Correct the recipe, or name a new entity",
}


def adopted(known: Known) -> list[Layer]:
    records = sorted(known.general("policy_adopted"), key=lambda r: (r.body["date"], r.seq))
    return [parse_layer(record.body["policy"]) for record in records]


def calendar_of(recipe: Recipe, known: Known) -> Calendar:
    """The journal's, or else the one that the recipe will give it."""
    chosen = {"period": Policy().period, "year_end": Policy().year_end}
    for layer in adopted(known) or ([recipe.policy] if recipe.policy else []):
        chosen |= {key: str(layer.general[key]) for key in chosen.keys() & layer.general.keys()}
    return Calendar.of(chosen["period"], chosen["year_end"])


def adoption(recipe: Recipe, known: Known) -> list[Draft]:
    """Only a journal's first policy comes from a recipe, since a later one restates its figures."""
    layer, earlier = recipe.policy, adopted(known)
    if layer is None or layer in earlier:
        return []
    if earlier:
        remedy = "Adopt the change with ifrs17 adopt, or take policy out of the recipe"
        raise Refused(
            Problem("is not one that the journal has", remedy, "policy", str(recipe.path))
        )
    policy = {**layer.general} | ({"portfolio": layer.portfolios} if layer.portfolios else {})
    body = {"type": "policy_adopted", "id": known.latest("adoption")[1], "date": FIRST_DAY}
    return drafts_of([(1, body | {"policy": policy})], recipe.source)


def definitions(recipe: Recipe, known: Known) -> list[Draft]:
    problems: list[Problem] = []
    new = list(_new(recipe, known, problems))
    if problems:
        raise Refused(problems)
    return new


def _new(recipe: Recipe, known: Known, problems: list[Problem]) -> Iterator[Draft]:
    entities = {record.body["entity"]: record.body for record in known.general("entity_defined")}
    for draft in recipe.setting:
        body, (last, following) = draft.body, known.latest(draft.id)
        stored: Body | None = last.body if last and known.stands(last) else None
        if body["type"] == "portfolio_defined":
            stored = known.portfolios.get(body["portfolio"])
        elif body["type"] == "entity_defined":
            stored = entities.get(body["entity"])
        if stored is None:
            yield draft._replace(id=following)
            continue
        for name in sorted({*body, *stored} - {"date", "meta"}):
            if body.get(name) != stored.get(name):
                here, there = spelt(body.get(name)), spelt(stored.get(name))
                message = f"is {here:.120}, but {there:.120} in the journal"
                remedy = _REMEDIES[body["type"]]
                problems.append(Problem(message, remedy, name, unstamped(draft.source), draft.row))
