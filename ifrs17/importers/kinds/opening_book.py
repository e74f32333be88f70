"""Policies written before a move-in, which the journal has only as an opening balance."""

from collections import defaultdict
from fnmatch import fnmatchcase

from ifrs17.importers.known import Known, Placed, loose, policy_of
from ifrs17.importers.names import name_key
from ifrs17.importers.table import Entry, Table
from ledger.records import Body

_STRAY = (
    "of policies with a claim that stays on an opening group, until its file is imported again "
    "with --supersede LOAD"
)


def may_be_old(table: Table, policy: str) -> bool:
    """Only the user can tell a number from before the move from a mistyped one."""
    patterns = (table.options.old_policies or "*").casefold().split(";")
    return any(fnmatchcase(policy.casefold(), pattern.strip()) for pattern in patterns)


def opening_contract(table: Table, known: Known, entry: Entry) -> Body | None:
    """The contract that stands for the row's policy. None if there is none, or with a doubt."""
    if not may_be_old(table, entry["contract"]):
        return None
    portfolio, group = name_key(entry["portfolio"] or ""), entry["group"]
    found = [
        body
        for name, defined in known.portfolios.items()
        if defined.get("kind", "issued") == "issued" and portfolio in ("", name_key(name))
        for body in known.openings(name)
        if group in (None, body["group"])
    ]
    # The others hold only the claims of earlier years.
    found = [body for body in found if _has_premium(body)] or found
    if found[1:]:
        names = ", ".join(body["group"] for body in found)
        field = "group" if len({body["portfolio"] for body in found}) == 1 else "portfolio"
        remedy = (
            f"Import the policy first. If it was written before the move, give its {field} in a "
            "column"
        )
        message = f"{entry['contract']!r:.60} is not in the journal, and could be in {names:.200}"
        table.fault(entry, "contract", message, remedy)
        return None
    return found[0] if found else None


def tell_of_stray_claims(table: Table, known: Known, events: list[Placed]) -> None:
    """A claim that came while its policy was missing was taken for one of an opening group."""
    written = [(line, body) for line, body in events if body["type"] == "contract_recognised"]
    begins = min((body["coverage_start"] for _, body in written), default="9")
    groups = (body for name in known.portfolios for body in known.openings(name))
    losses = defaultdict(list)
    for group in (body["group"] for body in groups if body["coverage_end"] >= begins):
        for claim in known.claims_of_group(group):
            if "policy" in claim.get("meta", ()):
                losses[loose(policy_of(claim))].append(claim.get("occurred") or claim["date"])
    for line, body in written if losses else ():
        days = losses.get(loose(policy_of(body)), ())
        if any(body["coverage_start"] <= day <= body["coverage_end"] for day in days):
            table.count(_STRAY, line)


def _has_premium(body: Body) -> bool:
    return bool(body["coverage_end"] > body["date"] or body["transition"].get("premium_receivable"))
