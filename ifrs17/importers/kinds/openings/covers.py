"""The contract or treaty that stands for a whole group that is brought in."""

import datetime as dt
from decimal import Decimal
from typing import Any

from ifrs17.importers.kinds.openings.groups import Opening
from ifrs17.importers.kinds.openings.setting import Setting
from ifrs17.importers.kinds.openings.sheets import Book
from ifrs17.importers.kinds.portfolios import event
from ifrs17.importers.sheet.periods import lasting

_MARGINS = ("csm", "loss_component", "fair_value")
_BALANCES = (
    *(*_MARGINS, "unearned_premium", "deferred_acquisition", "previous_carrying_amount"),
    *("premium_receivable", "acquisition_payable", "loss_recovery", "recoveries_receivable"),
    *("refunds_payable", "clawbacks_receivable"),
)
_REPORTED = ("lrc_pv", "lrc_ra", "lrc_undiscounted")
_APPROACHES = {
    # The note shows new contracts beside those that are fully retrospective (114(c)).
    "full_retrospective": "full fra fullretrospectiveapproach fullyretrospective retrospective"
    " none na new newbusiness posttransition",
    "modified_retrospective": "modified mra modifiedretrospectiveapproach",
    "fair_value": "fv fva fairvalueapproach",
}
_EARNING = {"evenly-written": "evenly 24ths", "straight-line": "straight linear"}
_BASES = {"losses_occurring": "lod lo lossoccurring", "risks_attaching": "rad ra riskattaching"}
A_DAY = dt.timedelta(1)


def cover_of(
    book: Book, setting: Setting, opening: Opening, claims: dict[str, Decimal]
) -> dict[str, Any]:
    """`claims` are the old system's figures for the group's incurred claims."""
    day, end = opening.day, _last_day(book, opening)
    transition = _transition(book, opening)
    transition["reported"] |= claims
    # A balance at the close of a day is earned from the next.
    start = day if day.day == 1 or end <= day else day + A_DAY
    if opening.is_held and opening["coverage_start"]:
        start = opening["coverage_start"]
    else:
        end = max(end, day)
    return event(
        "treaty_recognised" if opening.is_held else "contract_recognised",
        f"opening/{opening.name}",
        day,
        contract=opening.name,
        portfolio=opening.portfolio["portfolio"],
        group=opening.name,
        coverage_start=start,
        coverage_end=end,
        estimates=opening.estimates,
        transition=transition,
        counterparty=opening["counterparty"],
        ceding_commission=opening.line("ceding_commission").fraction("ceding_commission"),
        **_treaty_terms(setting, opening) | opening.terms,
    )


def _last_day(book: Book, opening: Opening) -> dt.date:
    day, run_off = opening.day, opening.schedules.get("run_off")
    end = opening["coverage_end"] or opening.last_flow
    end = end or (run_off and dt.date.fromisoformat(max(run_off)))
    if not end and (opening["covers"] or (opening.is_held and opening["coverage_start"])):
        opening.first.fault("coverage_end", "is not given", "Give the treaty's last day")
    elif not end and opening["unearned_premium"]:
        book.notes.append("Unearned premium with no end of cover is taken to run off in a year.")
        return lasting(day if day.day == 1 else day + A_DAY, 12).end
    return end or day


def _transition(book: Book, opening: Opening) -> dict[str, Any]:
    model, line = opening.portfolio.get("model"), opening.line
    given = {name: opening[name] for name in _BALANCES if opening[name]}
    reported = {n: opening[n] for n in _REPORTED if opening[n] is not None}
    reported |= {"rates": opening.old_rates} if opening.old_rates else {}
    if model == "paa":
        # The onerous test sets it.
        if opening["loss_component"] is not None and not opening.is_held:
            reported["loss_component"] = given.pop("loss_component", 0)
        if "fair_value" not in given:
            given.setdefault("unearned_premium", 0)
    elif model and not (opening.estimates or opening.is_derived) and given.keys() & _MARGINS:
        remedy = "Give them with --cash-flows FILE, or on a sheet Cash flows"
        opening.first.table.need(f"group {opening.name!r} needs the cash flows that remain", remedy)
    if "recoveries_receivable" in given and not opening.is_derived:
        message, remedy = "applies only to a derived treaty", "Include it in what is outstanding"
        line("recoveries_receivable").fault("recoveries_receivable", message, remedy)
    if opening.is_held and given.get("unearned_premium", 0) < 0:
        book.notes.append(f"{opening.name!r} is ceded, so its negative premium is a liability.")
    earning = line("earning").choice("earning", _EARNING) or book.options.earning
    if given.get("unearned_premium") and "run_off" not in opening.schedules:
        if earning != "straight-line":
            given["evenly_written"] = True
        if not earning:
            book.notes.append(
                "Unearned premium with no run-off is earned as that of policies written evenly. "
                "If all its cover ends on one day, give --earning straight-line."
            )
    given["provided"] = line("cover_provided").fraction("cover_provided")
    given["premiums_included"] = line("premiums_included").says_yes("premiums_included")
    original = line("original_approach").choice("original_approach", _APPROACHES)
    if "fair_value" in given and original not in (None, "fair_value"):
        line("fair_value").fault("fair_value", f"is given under {original}", "Give the CSM")
    elif "fair_value" not in given:
        given["original_approach"] = original
    # An OCI of nil is a figure too, where rates were locked in earlier.
    if opening["accumulated_oci"] or opening["locked_in_on"]:
        given["accumulated_oci"] = opening["accumulated_oci"]
    given |= {name: opening[name] for name in ("locked_in_on", "past_premiums", "written_on")}
    given["past_days"] = opening["past_days"]
    given["default_units"] = opening["default_units"] or None
    approach = "fair_value" if "fair_value" in given else "opening_balances"
    return given | opening.schedules | {"approach": approach, "reported": reported}


def _treaty_terms(setting: Setting, opening: Opening) -> dict[str, Any]:
    line, names = opening.line, opening["covers"]
    share = line("share").fraction("share")
    if not names:
        if share or opening.is_derived:
            line("share").fault("covers", "is not given", "Name the portfolio or group covered")
        return {}
    if not opening.is_held:
        return {}  # It is refused for its kind.
    covers = []
    for part in filter(None, map(str.strip, names.split(";"))):
        name, _, own = (each.strip() for each in part.partition("="))
        target = "portfolio" if name in setting.portfolios else "group"
        covers.append(
            {target: name, "share": line("covers").fraction("covers", own) if own else share}
        )
        if not own and not opening["share"]:
            line("covers").fault("share", "is not given", "Give the share of claims that is ceded")
    if not opening["coverage_start"]:
        remedy = "Give the treaty's first day, from which it recovers losses"
        line("covers").fault("coverage_start", "is not given", remedy)
    terms = {"covers": covers, "basis": line("basis").choice("basis", _BASES)}
    if not opening.is_derived:
        return terms
    premium_share = line("premium_share").fraction("premium_share")
    has_premiums = any(series["type"] == "premium" for series in opening.estimates)
    if premium_share is None and not has_premiums and "layer" not in opening.terms:
        premium_share = share
    return terms | {"recoveries": "derived", "premium_share": premium_share or None}
