"""Finds the harm that a lost row of the index of names can do, since no hash vouches for it.

An append may have taken a name to be free, or a report may read a treaty without what it covers.
"""

from collections.abc import Iterator

import numpy as np

from ledger.problems import Problem, Refused
from ledger.references import RULES, defined_by, portfolio_in
from projections.basis.clock import Ints, Mask
from projections.basis.columns import integers
from projections.facts.tables import NO_NAME, EventRows, Facts, Type

_LOST = "The index of names has lost a row"


def require_sound_names(facts: Facts) -> None:
    """Of whole portfolios, with all that the index or a close has linked to them."""
    if problem := next(_defined_twice(facts), None) or next(_absent(facts), None):
        raise Refused(problem)


def _defined_twice(facts: Facts) -> Iterator[Problem]:
    covers, claims, gone = facts.covers, facts.claims, list(facts.reversals.values())

    def standing(table: EventRows, rows: Mask | bool = True) -> Mask:
        return np.asarray(~np.isin(table.seq, gone) & rows)

    def clashes(what: str, keys: Ints, seqs: Ints, owners: Ints) -> Iterator[Problem]:
        """A name may be given again only by its owner."""
        one_of = np.zeros(len(facts.names), dtype=np.int64)
        one_of[keys] = np.arange(len(keys))
        for row in np.flatnonzero(owners != owners[one_of[keys]])[:1]:
            first, second = sorted(seqs[[row, one_of[keys[row]]]].tolist())
            yield _twice(what, facts.names[keys[row]], first, second)

    rows = standing(covers)
    yield from clashes("contract", covers.contract[rows], covers.seq[rows], covers.seq[rows])
    rows &= covers.group != NO_NAME
    yield from clashes("group", covers.group[rows], covers.seq[rows], covers.portfolio[rows])
    for what, kind in (("claim", Type.CLAIM_INCURRED), ("recovery", Type.RECOVERY_INCURRED)):
        rows = standing(claims, claims.type == kind)
        yield from clashes(what, claims.claim[rows], claims.seq[rows], claims.seq[rows])
    portfolios: dict[str, int] = {}
    for seq, _, body in facts.others:
        is_defined = body["type"] == "portfolio_defined" and seq not in gone
        if is_defined and (first := portfolios.setdefault(body["portfolio"], seq)) != seq:
            yield _twice("portfolio", body["portfolio"], first, seq)


def _twice(what: str, name: str, first: int, second: int) -> Problem:
    message = f"{what} {name!r} is already defined by journal event {first}. {_LOST}"
    return Problem(message, "Reverse this event, and then run ifrs17 verify", seq=second)


def _absent(facts: Facts) -> Iterator[Problem]:
    covers, cash, claims, alterations = facts.tables
    linking = [covers.giving("covers"), cash.giving("renewals"), np.zeros(len(claims), np.bool_)]
    linking.append(alterations.type == Type.CONTRACT_MODIFIED)
    others = [r.body["type"] == "portfolio_defined" or "group" in r.body for r in facts.others]
    records = facts.outlines(np.concatenate([*linking, integers(others) > 0]))
    defined = {key for record in records for key in defined_by(record.body)}
    is_written = np.zeros(len(facts.names), dtype=np.bool_)
    is_written[covers.contract] = is_written[covers.group] = True
    is_written[NO_NAME] = False
    for seq, _, body in records:
        for need in (need for need in RULES[body["type"]].needs if need.elsewhere):
            for field, name in need.names_in(body):
                keys = (need.namespace, name), ("portfolio", portfolio_in(name))
                if not (is_written[facts.names.key(name)] or defined.intersection(keys)):
                    message = f"names {need.namespace} {name!r}, which was not read. {_LOST}"
                    remedy = "Run ifrs17 verify. The next close puts a lost link back"
                    yield Problem(message, remedy, field, seq=seq)
