"""Which groups an event bears on, read from the names that it gives."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from ledger.records import Body, Record
from projections.history.build import History
from projections.history.group import Group

_FOR_ALL = ("policy_adopted", "error_declared")


class Concerns:
    """`histories` are the journal before and after the events, so that reversed names are known."""

    def __init__(self, records: Sequence[Record], histories: Iterable[History]) -> None:
        self._groups: dict[tuple[str, str], set[str]] = defaultdict(set)
        self._treaties: dict[str, set[str]] = defaultdict(set)
        for history in histories:
            for name, (group, _) in history.register.contracts.items():
                self._groups["contract", name].add(group.name)
            for group in history.groups.values():
                self._add(group)
        self._by_id = {record.id: record.body for record in records}
        self._by_seq = {record.seq: record.body for record in records}
        for _, _, body in records:
            if body["type"] in ("claim_incurred", "recovery_incurred"):
                self._groups[_claim(body)] |= self._named(body)
            for part in (body, *body.get("estimates", ())):
                if "currency" in part:
                    self._groups["currency", part["currency"]] |= self._named(body)

    def _add(self, group: Group) -> None:
        portfolio = group.portfolio
        names = [("all", ""), ("portfolio", portfolio.name), ("entity", portfolio.entity)]
        curves = ("curve", "csm_curve", "crediting_curve")
        names += [("curve", portfolio.event.body.get(field, "")) for field in curves]
        used = {portfolio.currency, portfolio.functional_currency}
        used |= {cover.group.portfolio.currency for cover in group.covers}
        names += [("currency", code) for code in used if len(used) > 1]
        for name in names:
            self._groups[name].add(group.name)
        for cover in group.covers:
            self._treaties[cover.group.name].add(group.name)

    def target(self, body: Body) -> Body:
        """The event itself, or for a reversal the one that it reverses."""
        if body["type"] != "event_reversed":
            return body
        return self._by_id.get(body.get("event", "")) or self._by_seq.get(body.get("seq", 0), body)

    def groups(self, body: Body) -> set[str]:
        """With the treaties that cover them."""
        own = self._own(self.target(body))
        return own.union(*(self._treaties.get(name, ()) for name in own))

    def _own(self, body: Body) -> set[str]:
        if body["type"] in _FOR_ALL:
            return self._groups["all", ""]
        if body["type"] == "exchange_rate_published":
            return self._groups["currency", body["currency"]] | self._groups["currency", body["to"]]
        if named := self._named(body):
            return named
        if "claim" in body:
            return self._groups[_claim(body)] or self._ceded(body["claim"])
        field = next((name for name in ("portfolio", "curve", "entity") if name in body), None)
        return self._groups[field, body[field]] if field else set()

    def _ceded(self, claim: str) -> set[str]:
        """A derived recovery goes by the name of the underlying claim."""
        return {t for name in self._groups["claim", claim] for t in self._treaties.get(name, ())}

    def _named(self, body: Body) -> set[str]:
        names = {body[field] for field in ("group", "with_group") if field in body}
        names |= {renewal["group"] for renewal in body.get("renewals", ())}
        contracts = (body[field] for field in ("contract", "replaced_by") if field in body)
        return names.union(*(self._groups["contract", name] for name in contracts))


def _claim(body: Body) -> tuple[str, str]:
    return body["type"].partition("_")[0], body["claim"]
