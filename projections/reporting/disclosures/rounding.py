"""Transfers between components, made to cancel within each line that shows them.

A period's transfers are rounded one by one and cancel as a whole, so one kind may be a minor unit
over and another as much under. Those units are shown as a change in estimates, where they cancel.
"""

from collections import defaultdict
from dataclasses import replace

from projections.basis.steps import BYPASSING, CLEARING
from projections.posting.books import Entry

_OF_NEW_CONTRACTS = ("new_contracts", "loss_on_new_contracts", "loss_to_goodwill")
_OF_A_LOSS = ("loss_component", "loss_component_offset", "loss_recovery", "lrc_paa")
_PREFERRED = ("lrc_pv", "lrc_paa")


def transfer_of(entry: Entry) -> str:
    """The transfer that a clearing entry is one side of. Empty for a change in estimates."""
    if entry.step == "change_in_estimates":
        return "loss_recovery" if entry.detail == BYPASSING else ""
    if entry.step == "recovery_of_loss" or entry.component == "loss_recovery_offset":
        return "loss_recovery"
    if entry.step == "derecognition" and entry.component in _OF_A_LOSS:
        return "loss_derecognised"
    if entry.step in _OF_NEW_CONTRACTS:
        return "new_contracts"
    return entry.step if entry.step in ("investment_component", "acquisition_derecognised") else ""


def evened(entries: list[Entry]) -> list[Entry]:
    transfers: dict[tuple[str, str], list[Entry]] = defaultdict(list)
    for entry in entries:
        if entry.other == CLEARING and (transfer := transfer_of(entry)):
            transfers[entry.cause, transfer].append(entry)
    moved = []
    for sides in transfers.values():
        if over := sum(entry.units for entry in sides):
            side = max(sides, key=_suitability)
            moved.append(replace(side, units=-over))
            moved.append(replace(side, step="change_in_estimates", detail="rounding", units=over))
    return entries + moved if moved else entries


def _suitability(entry: Entry) -> tuple[bool, bool, int]:
    component = entry.component
    return component in _PREFERRED, not component.endswith("_offset"), abs(entry.units)
