"""Business between the journal's own entities, which the consolidated books do not have (B27(c)).

Its two sides are measured differently, so each is taken out whole and neither is netted. What was
paid to outsiders stays, and so does retrocession, which then covers the original contracts.
"""

from collections import defaultdict
from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import numpy as np

from ledger.problems import Problem, Refused
from projections.basis.clock import Mask
from projections.basis.flows import Kind
from projections.contracts.contract import Contract
from projections.contracts.group import CededShare, Covered, Group
from projections.contracts.logs import CASH_STEPS
from projections.contracts.reference_data import ReferenceData
from projections.contracts.register import Register
from projections.facts.tables import NO_NAME, Facts, Type
from projections.sharing.pairs import Party, paired


def has_internal_business(facts: Facts) -> bool:
    return bool(facts.covers.giving("counterparty").any())


def internal_portfolios(facts: Facts) -> dict[str, bool]:
    """Those with such business, and whether they have no other."""
    covers = facts.standing().covers
    is_internal = covers.giving("counterparty")
    keys = np.unique(covers.portfolio[is_internal]).tolist()
    return {facts.names[key]: bool(is_internal[covers.portfolio == key].all()) for key in keys}


def internal_contracts(group: Group) -> list[Contract]:
    tables = group.contracts, group.unrecognised
    return [c for t in tables for c in t.where(t.written.giving("counterparty") & ~t.is_cession)]


def _is_internal(group: Group) -> bool:
    """Whether it has such contracts, and no others."""
    marks = [
        table.written.giving("counterparty") for table in (group.contracts, group.unrecognised)
    ]
    return any(map(len, marks)) and all(each.all() for each in marks)


def _abroad(group: Group, reference: ReferenceData) -> list[Contract]:
    """Its contracts with an entity of another functional currency."""
    own = group.portfolio.functional_currency
    others = {name for name, e in reference.entities.items() if e["functional_currency"] != own}
    return [each for each in internal_contracts(group) if each.terms["counterparty"] in others]


def across_currencies(register: Register) -> Register | None:
    """With only the groups whose exchange differences outlast their elimination (IAS 21.45)."""
    own = copy(register)
    own.groups = {n: g for n, g in register.groups.items() if _abroad(g, register.reference)}
    return own if own.groups else None


def without_members_at_home(facts: Facts, register: Register) -> Facts | None:
    """Without those groups' contracts with an entity of their own currency. None if there is none.

    The two sides of such a contract need no conversion, so its exchange differences go with it.
    """
    mixed = {}
    for group in register.groups.values():
        abroad = {contract.seq for contract in _abroad(group, register.reference)}
        if abroad and (own := [c for c in internal_contracts(group) if c.seq not in abroad]):
            mixed[group] = own
    return _without(mixed, facts, register)


def without_internal_members(facts: Facts, register: Register) -> Facts | None:
    """Without the internal contracts of groups that also have others. None if there is none."""
    groups = register.groups.values()
    mixed = {g: own for g in groups if not _is_internal(g) and (own := internal_contracts(g))}
    return _without(mixed, facts, register)


def _without(mixed: dict[Group, list[Contract]], facts: Facts, register: Register) -> Facts | None:
    """An internal treaty moves to a group of its own instead.

    It still comes before the outside ones that name it as inuring, and still leads a retrocession
    to the original contracts.
    """
    if not mixed:
        return None
    if problems := [p for g, own in mixed.items() for p in _inseparable(g, own, facts, register)]:
        raise Refused(problems)
    names = facts.names.copied()
    homes = {names.key(c.name): names.keys[g.name] for g, own in mixed.items() for c in own}
    cash, claims, gone = facts.cash, facts.claims, list(homes)
    is_expense = (cash.type == Type.EXPENSE_PAID) & np.isin(cash.contract, gone)
    groups_of, contracts_of = cash.group.copy(), np.where(is_expense, NO_NAME, cash.contract)
    groups_of[is_expense] = [homes[key] for key in cash.contract[is_expense].tolist()]
    facts = replace(facts, names=names, cash=replace(cash, group=groups_of, contract=contracts_of))
    covers = facts.covers
    is_moved = np.isin(covers.contract, gone) & (covers.type == Type.TREATY_RECOGNISED)
    groups_of = covers.group.copy()
    groups_of[is_moved] = [
        names.keys[f"internal treaty {seq}"] for seq in covers.seq[is_moved].tolist()
    ]
    facts = replace(facts, covers=replace(covers, group=groups_of))
    gone = sorted(set(gone) - set(covers.contract[is_moved].tolist()))
    is_kept: Mask = np.concatenate(
        [
            *(~np.isin(table.contract, gone) for table in facts.tables),
            [names.key(record.body.get("contract")) not in gone for record in facts.others],
        ]
    ).astype(np.bool_)
    # A claim and a recovery may share a name, so each kind's later events are found apart.
    for is_own in (claims.type < Type.RECOVERY_INCURRED, claims.type >= Type.RECOVERY_INCURRED):
        is_new = np.isin(claims.type, (Type.CLAIM_INCURRED, Type.RECOVERY_INCURRED))
        named = claims.claim[is_own & is_new & np.isin(claims.contract, gone)]
        facts.by_table(is_kept)[2] &= ~(is_own & ~is_new & np.isin(claims.claim, named))
    return facts.only(is_kept)


def _inseparable(
    group: Group, internal: list[Contract], facts: Facts, register: Register
) -> Iterator[Problem]:
    key, standing = facts.names.key(group.name), facts.standing()
    tables = standing.cash[standing.cash.type != Type.EXPENSE_PAID], standing.claims
    seqs = [seq for table in tables for seq in table.seq[table.group == key][:1].tolist() if key]
    updates = register.reference.events.of("assumptions_updated")
    seqs += [event.seq for event in updates if event.body.get("group") == group.name]
    seqs += [each.event.seq for each in group.allocated if "ibnr" in each.amounts]
    remedy = f"Give {internal[0].name!r} a group of its own"
    if seqs:
        message = f"is for all of group {group.name!r}, of which only a part is to be eliminated"
        yield Problem(message, remedy, "group", seq=min(seqs))
    indexes = [contract.index for contract in internal if contract.is_recognised]
    for other in register.groups.values():
        shares = (
            each for cover in other.covers if cover.group is group for each in cover.by_treaty
        )
        for each in (each for each in shares if each.shares[indexes].any()):
            message = f"covers a part of group {group.name!r} that is to be eliminated"
            yield Problem(message, remedy, "covers", seq=each.seq)


def eliminate(register: Register) -> None:
    """Takes out the groups that are wholly internal."""
    internal = [group for group in register.groups.values() if _is_internal(group)]
    homes = {Party.of(c): group for group in internal for c in internal_contracts(group)}
    ceding: dict[Group, dict[Group, None]] = defaultdict(dict)
    for held, issued in paired(homes):
        for party in issued:
            ceding[homes[party]] |= dict.fromkeys(homes[each] for each in held)
    for group in (g for g in register.groups.values() if g not in internal):
        covers = [(cover, cover.group in internal) for cover in group.covers]
        group.covers = [cover for cover, is_gone in covers if not is_gone]
        for cover in (cover for cover, is_gone in covers if is_gone):
            originals = [each for treaties in ceding[cover.group] for each in treaties.covers]
            for original in originals:
                group.covers = _with(group.covers, _retroceded(cover, original))
            if not originals:
                register.reference.events.notes.append(
                    f"Group {group.name!r} recovers no loss in the consolidated books, since the "
                    f"business behind {cover.group.name!r} is not known. Give the treaty that "
                    "cedes it its covers."
                )
    for group in internal:
        register.remove(group)
        _keep_costs(group, register)


def _retroceded(retrocession: Covered, original: Covered) -> Covered:
    """The share of the original claims that goes through the inside reinsurer to the outside."""
    claims, first = retrocession.claims, retrocession.by_treaty[0]
    share = float(retrocession.recovered.sum()) / (claims.total() or 1)
    entered = min(each.entered for each in retrocession.by_treaty)
    by_treaty = [
        CededShare(each.shares * share, each.days, max(each.entered, entered), first.seq, False)
        for each in original.by_treaty
    ]
    in_time = original.at_recognition * share * (original.group.contracts.day >= entered)  # B119C
    return replace(
        original,
        recovered=original.recovered * share,
        at_recognition=in_time,
        held_from=max(original.held_from, retrocession.held_from),
        seqs=retrocession.seqs,
        is_derived=False,
        by_treaty=by_treaty,
    )


def _with(covers: list[Covered], more: Covered) -> list[Covered]:
    if any(cover.group is more.group for cover in covers):
        message = f"covers group {more.group.name!r} both directly and by retrocession"
        raise Refused(
            Problem(message, "Hold the two in groups of their own", "covers", seq=more.seqs[0])
        )
    return [*covers, more]


def _keep_costs(group: Group, register: Register) -> None:
    """With no contract left to defer them to, acquisition overheads are an expense too."""
    cash = group.cash.rows
    is_overhead = np.isin(cash.seq, [each.event.seq for each in group.allocated])
    steps = np.where(
        cash.kind == Kind.EXPENSE, cash.step, CASH_STEPS.index("acquisition_overheads")
    )
    costs = replace(cash, kind=np.full(len(cash), int(Kind.EXPENSE)), step=steps)
    if len(costs := costs[(cash.kind == Kind.EXPENSE) | is_overhead]):
        kept = register.group(group.name, group.portfolio, group.first_day)
        kept.cash.extend(costs)
        for share in (each for each in group.allocated if "attributable" in each.amounts):
            kept.allocated.add(share.event.day, share)
