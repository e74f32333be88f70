"""Contracts that ended before they were recognised. Only their cash is in the books (25, 74)."""

from projections.clock import NEVER
from projections.flows import POOLED, Kind
from projections.history.cash import paid_to_end
from projections.history.group import Actual, Cash, Group
from projections.history.register import Register
from projections.history.setting import ENDINGS, Setting
from projections.history.updates import refuse_after_ending


def read_unrecognised(register: Register, *, held: bool) -> None:
    setting = register.setting
    groups = [g for g in register.groups.values() if g.unrecognised and g.portfolio.held == held]
    for group in groups:
        _settle(group, setting)
    types = ("assumptions_updated", "contract_endorsed", *ENDINGS)
    found = register.by_group(*types, held=held, unrecognised=True) if groups else {}
    for group in groups:
        for event, contract in found.get(group, ()):
            if contract and contract.recognised == NEVER:
                ending = setting.endings[contract.name]
                is_second = event.body["type"] in ENDINGS and event.seq != ending.seq
                if is_second or event.day > ending.day:
                    refuse_after_ending(event, contract, setting)
            elif not group.contracts:
                message = "has no contract that was recognised"
                setting.events.refuse(event, "group", message, "Correct the group")


def _settle(group: Group, setting: Setting) -> None:
    for contract in group.unrecognised:
        day, seq, body = ending = setting.endings[contract.name]
        step, paid = paid_to_end(ending, group)
        if body["type"] != "contract_cancelled":
            group.cash.add(day, Cash(day, seq, Kind.PREMIUM, step, paid.copy_negate()))
            group.premiums_kept.add(day, Actual(day, seq, Kind.PREMIUM, POOLED, -float(paid)))
        elif not group.contracts:
            # The group is in the reports from this day, though all its figures may be nil.
            group.premiums_kept.add(day, Actual(day, seq, Kind.PREMIUM, POOLED, 0.0))
