"""What each row of a premium bordereau is: new cover, or a change to it."""

from functools import lru_cache

from ifrs17.importers.captions import says
from ifrs17.importers.sheet import heading_key
from ifrs17.importers.table import Entry, Table

NEW, RENEWAL = "new", "renewal"
ENDORSEMENT, CANCELLATION, REINSTATEMENT = "endorsement", "cancellation", "reinstatement"
RETURN = "return"  # an endorsement that gives premium back
_CODES = {
    NEW: "new nb nbs nbus newbus newbusiness newpolicy issue issued inception",
    RENEWAL: "renewal renew renewed rn rnl rwl ren rnw",
    ENDORSEMENT: "endorsement endorse endorsed endt mta midtermadjustment midtermchange"
    " midtermendorsement adjustment premiumadjustment amendment additionalpremium"
    " | end en adj ap change audit",
    RETURN: "returnpremium | return rp",
    CANCELLATION: "cancellation cancelation cancel cancelled canceled canc cnx cxl mtc lapse lapsed"
    " midtermcancellation flatcancellation flatcancel proratacancellation | can cnl cx ntu void",
    REINSTATEMENT: "reinstatement reinstate reinstated reinst | rei rein rst",
}
# Those after | could be products too, such as END for an endowment.
_KIND_OF = {code: kind for kind, codes in _CODES.items() for code in codes.split()}
_SURELY_CHANGES = {
    code
    for kind, codes in _CODES.items()
    for code in codes.partition("|")[0].split()
    if kind not in (NEW, RENEWAL)
}
_CHANGE_WORDS = r"endorse\w*|cancel\w*|reinstate\w*|adjustment|amendment"
_MOVEMENT = r"trans|transaction|txn|tran|trx|movement|mvt|entry|record|activity|action"
_NO_KIND = r"status|state|product|policy|plan|cover|coverage|class|cause|peril|loss|claim"
_MAP = (
    "Translate it in a map, under [values.transaction], to new, renewal, endorsement, "
    "cancellation or reinstatement"
)


def find_column(table: Table) -> None:
    """A heading such as Type names the transactions only if some row shows a change."""
    for index, heading in () if table.named("transaction") else table.unread():
        moves = says(_MOVEMENT, heading)
        if moves or (says("type|kind|category|code", heading) and not says(_NO_KIND, heading)):
            labels = (cell for cell in table.sheet.distinct(index) if not cell.isdigit())
            if any(_shows_a_change(table, label, is_sure=moves) for label in labels):
                table.take(index, "transaction")
                return


def _shows_a_change(table: Table, label: str, *, is_sure: bool) -> bool:
    if label.casefold() in table.options.values.get("transaction", ()):
        return True
    if is_sure and _kind(label):
        return True
    return heading_key(label) in _SURELY_CHANGES or says(_CHANGE_WORDS, label)


@lru_cache(maxsize=1024)
def _kind(label: str) -> str | None:
    return _KIND_OF.get(heading_key(label))


def kind_of(table: Table, entry: Entry) -> str | None:
    """None at a fault. What is given back is negative afterwards."""
    if (kind := _kind((label := entry.values["transaction"]) or NEW)) in (NEW, RENEWAL):
        return kind
    premium = entry["premium"]
    if kind is None:
        table.fault(entry, "transaction", f"{label!r:.60} is not a known transaction", _MAP)
    elif kind in (RETURN, CANCELLATION) and table.options.returns == "positive":
        if premium < 0:
            table.need("has negative return premiums", "Leave out --returns positive")
        for name in ("premium", "acquisition", "received", "expected_claims"):
            entry.values[name] = entry[name] and -entry[name]
    elif kind in (RETURN, CANCELLATION) and premium > 0:
        remedy = "Give what is returned as negative, or --returns positive if this is that amount"
        table.fault(entry, "premium", f"{premium} is positive beside {label!r:.60}", remedy)
        return None
    elif kind == REINSTATEMENT and premium < 0:
        remedy = "Give the premium that is charged again"
        table.fault(entry, "premium", f"{premium} is negative beside {label!r:.60}", remedy)
        return None
    return ENDORSEMENT if kind == RETURN else kind
