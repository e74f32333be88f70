"""What a row of premium cash holds beside its amount: a commission kept back, or a purpose."""

from decimal import Decimal

from ifrs17.importers.captions import says
from ifrs17.importers.kinds import directions, taxes
from ifrs17.importers.sheet import heading_key
from ifrs17.importers.table import Entry, Table

# Three columns that were each rounded to the cent may miss by so much.
ROUNDING = Decimal("0.015")
_PURPOSES = {
    None: "premium deposit depositpremium minimumpremium adjustmentpremium premiumadjustment"
    " instalment installment cededpremium",
    "reinstatement": "reinstatement reinstatementpremium rip",
    "commission_adjustment": "commissionadjustment profitcommission slidingscale"
    " slidingscalecommission slidingscaleadjustment",
    "interest": "interest fundswithheldinterest",
}
_FINAL = ("yes", "y", "true", "1", "x", "final", "ja", "oui")
_NOT_FINAL = ("no", "n", "false", "0", "", "interim", "partial", "nein", "non")
_PURPOSE_OF = {word: purpose for purpose, words in _PURPOSES.items() for word in words.split()}


def find_columns(table: Table) -> None:
    """A bare Commission is a deduction only beside a net amount. Else it may be paid apart."""
    if table.has("net") and not table.named("commission"):
        found = (i for i, heading in table.unread() if says("commissions?|brokerage", heading))
        places = [index for index in found if "%" not in table.sheet.header.cells[index]]
        if len(places) == 1:
            table.take(places[0], "commission")
    if not table.has("commission"):
        table.columns.pop("net", None)
    for _, heading in () if table.named("commission") else table.unread():
        if says("commissions?|brokerage", heading) and not says("%|rate", heading):
            table.notes.append(
                f"The amounts under {heading!r} are not booked. "
                f"If they were deducted from the cash, give --column commission={heading!r}."
            )
    if not table.has("net"):
        table.require("amount")
    heading = table.heading("amount")
    is_gross = "amount" in table.options.columns or says("gross|brut|brutto|premium", heading)
    if table.has("commission") and table.has("amount") and not (is_gross or table.has("net")):
        table.need(
            f"does not say whether {heading!r} is before or after {table.heading('commission')!r}",
            f"Give --column amount={heading!r} if before, or --column net={heading!r} if after",
        )


def settle_amounts(table: Table, entries: list[Entry]) -> list[Entry]:
    """Each `amount` is then the premium before commission and without tax, a refund negative."""
    if table.has("commission"):
        entries = [entry for entry in entries if _adds_up(table, entry)]
        both = [e["amount"] * e["commission"] for e in entries if e["commission"] and e["amount"]]
        if both and max(both) < 0 and "commission" not in table.options.units:
            table.need(
                f"has {table.heading('commission')!r} with the opposite sign to its premium",
                "In a map, under [units], give commission = -1 if it is deducted, or else 1",
            )
    taxes.leave_out(table, entries, "amount")
    for entry in directions.turn(table, entries, "amount"):
        entry.values["commission"] = entry["commission"] and -entry["commission"]
    return entries


def _adds_up(table: Table, entry: Entry) -> bool:
    gross, net, commission = entry["amount"], entry["net"], entry["commission"] or 0
    if gross is None:
        entry.values["amount"] = net + commission
    elif net is not None and abs(gross - commission - net) > ROUNDING * table.scale("amount"):
        remedy = "Correct it, or give --column net= if it holds other items, such as a tax"
        if abs(gross + commission - net) <= ROUNDING * table.scale("amount"):
            remedy = "In a map, under [units], give commission = -1"
        table.fault(entry, "net", f"{net} is not {gross} less a commission of {commission}", remedy)
        return False
    return True


def is_final(table: Table, entry: Entry) -> bool | None:
    """Whether the row gives up all that is then still due. None stands for no, as in an event."""
    if (label := entry["final"]) is None or (key := heading_key(label)) in _NOT_FINAL:
        return None
    if key not in _FINAL:
        remedy = "Write yes or no, or translate it in a map, under [values.final]"
        table.fault(entry, "final", f"{label!r:.60} is neither yes nor no", remedy)
    return True


def purpose_of(table: Table, entry: Entry) -> str | None:
    key = heading_key(label := entry["purpose"] or "premium")
    if key not in _PURPOSE_OF:
        remedy = (
            "Translate it in a map, under [values.purpose], to premium, reinstatement, "
            "commission_adjustment or interest, or give --column purpose="
        )
        if says(r"recover\w*|claims?|loss", label):
            remedy = "Pick the other rows with --where, and import these as recoveries"
        table.fault(entry, "purpose", f"{label!r:.60} is not a purpose of a premium", remedy)
    return _PURPOSE_OF.get(key)
