"""The events that stood on a day, and their histories, a batch of cohorts at a time."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ifrs17.actuarial.given import refuse
from ledger.records import OWN_TYPES, Body
from projections.basis.clock import Ints, date_of, day_of
from projections.basis.policy import Layer
from projections.facts.tables import Facts
from projections.posting.batches import Batch, batches_of
from projections.posting.books import Selection, Subject
from projections.posting.replay import subject_of
from projections.reporting.views import require_known, unknown_names
from projections.sharing.history import History, build

Found = TypeVar("Found")
_TIMELESS = ("policy_adopted", "portfolio_defined", "entity_defined", *OWN_TYPES)


def known_on(facts: Facts, date: dt.date | None) -> tuple[Facts, int]:
    """The events up to that day, and the day. By default it is the latest event's."""
    facts = facts.standing()
    if not len(facts.covers):
        refuse(None, "The journal holds no contract", "Append some, or try ifrs17 demo")
    if date is None:
        passed = (b for _, _, b in facts.others if b["type"] not in _TIMELESS or is_close(b))
        last_days = (int(table.day[-1]) for table in facts.tables if len(table))
        return facts, max([*last_days, *(day_of(body["date"]) for body in passed)])
    if date < (first := date_of(facts.covers.day[0])):
        refuse("as_at", f"{date} is before the first contract", f"Give {first} or later")
    day = date.toordinal()
    return facts.where(
        lambda table: table.day <= day,
        lambda body: body["date"] <= str(date) or body["type"] in _TIMELESS,
    ), day


def is_close(body: Body) -> bool:
    return bool(body["type"] == "period_closed")


def of_each_batch(
    work: Callable[[History, Selection], Found],
    facts: Facts,
    overrides: Layer | None,
    selection: Selection,
    batches: Iterable[Batch] | None = None,
) -> list[Found]:
    """`work` is given a batch's history, and the selection narrowed to the groups that it owns."""
    subjects: list[Subject] = []

    def read(batch: Batch) -> History:
        history = build(batch.facts, overrides)
        history.reference.policies.require_portfolios(set(history.reference.portfolios))
        subjects.extend(map(subject_of, history.groups.values()))
        return history

    batches = batches_of(facts, selection) if batches is None else batches
    found = [work(read(batch), batch.narrowed(selection)) for batch in batches]
    if any(unknown_names(selection, subjects)):
        for batch in batches_of(facts):  # so that the refusal can name the nearest of all
            read(batch)
    require_known(selection, subjects)
    return found


def placed(facts: Facts, contracts: Mapping[str, tuple[Ints, Ints]]) -> Facts:
    """As if some contracts had named their group, and the day of their recognition.

    Each group has the seqs of those contracts, and their days. A day of 0 is not named.
    """
    names, covers = facts.names, facts.covers
    if not all(map(names.key, contracts)):
        names = names.copied()
    groups, recognised, by_seq = covers.group.copy(), covers.recognised.copy(), covers.seq.argsort()
    for group, (seqs, days) in contracts.items():
        rows = by_seq[covers.seq.searchsorted(seqs, sorter=by_seq)]
        groups[rows], recognised[rows] = names.keys[group], np.where(days, days, recognised[rows])
    return replace(facts, names=names, covers=replace(covers, group=groups, recognised=recognised))
