"""What the journal already holds, as an import needs to look it up."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from ledger.records import Body, Record, standing
from ledger.references import portfolio_in

Placed = tuple[int, dict[str, Any]]
"""An event, and the line of the file that it comes from."""


def loose(name: str) -> str:
    """An id as it survives a spreadsheet, which drops leading zeros, and a typist."""
    return re.sub(r"\A(\d+)\.0\Z", r"\1", name).casefold().lstrip("0") or "0"


def policy_of(body: Body) -> str:
    """The user's own number for a contract, which its renewals share."""
    return str(body.get("meta", {}).get("policy") or body.get("contract") or body["group"])


def as_stored(record: Record) -> dict[str, Any]:
    """An event that a file implies and the journal has, to be counted as skipped."""
    return record.body | {"id": record.id}


class Known:
    def __init__(self, records: Sequence[Record]) -> None:
        self.ever = {record.id: record for record in records}
        self._of_type: dict[str, list[Record]] = defaultdict(list)
        self.standing: set[str] = set()
        for record in standing(records):
            self._of_type[record.body["type"]].append(record)
            self.standing.add(record.id)

    def of(self, *types: str) -> list[Record]:
        return [record for kind in types for record in self._of_type[kind]]

    def latest(self, event_id: str) -> tuple[Record | None, str]:
        """The last of an id and its corrections, ID~2, ID~3, and the id for one more."""
        record, following, number = None, event_id, 1
        while following in self.ever:
            number += 1
            record, following = self.ever[following], f"{event_id}~{number}"
        return record, following

    def holds(self, event_id: str) -> Record | None:
        record = self.latest(event_id)[0]
        return record if record and record.id in self.standing else None

    @cached_property
    def portfolios(self) -> dict[str, Body]:
        return {r.body["portfolio"]: r.body for r in self.of("portfolio_defined")}

    @cached_property
    def curves(self) -> dict[str, Body]:
        return {r.body["curve"]: r.body for r in self.of("curve_published")}

    @cached_property
    def curves_begin(self) -> dict[str, str]:
        records = sorted(self.of("curve_published"), key=lambda r: r.body["date"], reverse=True)
        return {record.body["curve"]: record.body["date"] for record in records}

    @cached_property
    def contracts(self) -> dict[str, Record]:
        return {r.body["contract"]: r for r in self.of("contract_recognised", "treaty_recognised")}

    @cached_property
    def groups(self) -> dict[str, str]:
        bodies = (record.body for record in self.contracts.values())
        return {body["group"]: body["portfolio"] for body in bodies if "group" in body}

    @cached_property
    def claims(self) -> dict[str, Record]:
        return {record.body["claim"]: record for record in self.of("claim_incurred")}

    @cached_property
    def claim_histories(self) -> dict[str, list[Record]]:
        """Each claim's payments and re-estimates, in the order in which they apply."""
        histories = defaultdict(list)
        records = self.of("claim_paid", "claim_reestimated")
        for record in sorted(records, key=lambda r: (r.body["date"], r.body["type"], r.seq)):
            histories[record.body["claim"]].append(record)
        return histories

    def covers(self, policy: str) -> list[Body]:
        """A policy's contracts, oldest first. Another spelling serves if only one policy fits."""
        spellings = self._policies.get(loose(policy), {})
        if policy in spellings:
            return spellings[policy]
        if policy in self.contracts:
            return [self.contracts[policy].body]
        return next(iter(spellings.values())) if len(spellings) == 1 else []

    def portfolio_of(self, target: Body) -> Body | None:
        if "contract" in target:
            record = self.contracts.get(target["contract"])
            return record and self.portfolios.get(record.body["portfolio"])
        group = target["group"]
        return self.portfolios.get(self.groups.get(group) or portfolio_in(group) or "")

    @cached_property
    def _policies(self) -> dict[str, dict[str, list[Body]]]:
        policies: dict[str, dict[str, list[Body]]] = {}
        for record in sorted(self.contracts.values(), key=lambda r: r.body["coverage_start"]):
            policy = policy_of(record.body)
            policies.setdefault(loose(policy), {}).setdefault(policy, []).append(record.body)
        return policies
