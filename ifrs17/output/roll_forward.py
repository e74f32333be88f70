"""Movements as a roll-forward of each component from its opening to its closing balance."""

import datetime as dt
from itertools import accumulate

from ifrs17.output.sheet import ZERO, StatementSheet
from ifrs17.output.statement import Body, Line, Section, statement
from ifrs17.output.text import words
from projections.basis.steps import STEPS

MOST_DETAILS = 12

_COMPONENTS = {
    "lrc_pv": "Remaining coverage: present value of cash flows",
    "lrc_ra": "Remaining coverage: risk adjustment",
    "csm": "Contractual service margin",
    "lrc_paa": "Remaining coverage: premium allocation approach",
    "loss_component": "Loss component",
    "loss_component_offset": "Loss component's offset within remaining coverage",
    "loss_recovery": "Loss-recovery component",
    "loss_recovery_offset": "Loss-recovery component's offset within remaining coverage",
    "lic_pv": "Incurred claims: present value of cash flows",
    "lic_ra": "Incurred claims: risk adjustment",
    "acquisition_asset": "Acquisition cash flow asset",
    "accumulated_oci": "Accumulated OCI",
}


def movements(sheet: StatementSheet, everything: bool) -> Body:
    parts = sheet.split("component")
    merged: list[str] = []
    sections = [
        Section(
            _COMPONENTS.get(name) or words(name),
            _rolled(parts[name], sheet.periods, everything, merged),
        )
        for name in dict.fromkeys([*_COMPONENTS, *parts])
        if name in parts
    ]
    body = statement("Period ended", sections, sheet.periods, everything=everything)
    details = [f"the details of {', '.join(dict.fromkeys(merged))}"] if merged else []
    return Body(body.lines, body.left_out + details)


def _rolled(
    sheet: StatementSheet, periods: list[dt.date], everything: bool, merged: list[str]
) -> list[Line]:
    change = sheet.amounts("amount")
    balances = list(accumulate((change.get(period, ZERO) for period in periods), initial=ZERO))
    lines = [Line("Opening", dict(zip(periods, balances[:-1], strict=True)), even_if_nil=True)]
    steps = sheet.split("step")
    for step in (step for step in dict.fromkeys([*STEPS, *steps]) if step in steps):
        causes = steps[step].split("cause")
        for cause, part in sorted(causes.items(), key=lambda each: each[0] or ""):
            details = part.split("detail")
            if len(details) > MOST_DETAILS and not everything:
                merged.append(step)
                details = {"": part}
            mark = f" (catch-up: {words(cause).lower()})" if cause else ""
            for detail, own in details.items():
                label = words(step) + (f": {detail}" if detail else "") + mark
                lines.append(Line(label, own.amounts("amount")))
    closing = dict(zip(periods, balances[1:], strict=True))
    return [*lines, Line("Closing", closing, "total", even_if_nil=True)]
