"""What each event is filed under in the index of events, so that it is found without a replay.

The namespaces are stored. A change to them, or to `keys_of`, needs a revision of the schema that
empties the index.
"""

import re

from ledger.records import Body
from ledger.references import RULES, Key

# By the loose spelling of a contract's or a treaty's name.
TERMS = "contract"  # its recognition, and what alters it
ACCOUNT = "account"  # the cash and the claims of a contract issued
POLICY = "policy"  # its recognition, by a policy number that is not its name
# By the loose spelling of a claim's or a recovery's name.
CLAIM = "claim"
DRAWN = "drawn"  # the claims that are taken from it
# By group.
MEMBER = "member"  # the contracts and treaties that name it
RENEWAL = "renewal"  # the costs that are allocated to it
GROUP_CASH = "group cash"  # its own cash and adjustments
GROUP_CLAIMS = "group claims"
GROUP_TERMS = "group terms"  # all else that is about the whole group
# By portfolio. Events that have none are under an empty name.
SETTING = "setting"  # what is about no one contract, claim or group, with treaties and openings
UNGROUPED = "ungrouped"  # the contracts that name no group
DEFINED = "defined"  # every portfolio's definition, under an empty name
RECEIVED_BY_TREATY = "received by treaty"  # receipts that name both a treaty and a claim
RECEIVED_BY_CLAIM = "received by claim"  # receipts that name no treaty
STATED = "stated"  # stated recoveries
# By what a reversal names.
REVERSED_ID = "reversed id"
REVERSED_SEQ = "reversed seq"

ENDINGS = frozenset(("contract_cancelled", "contract_transferred", "contract_modified"))
ALTERATIONS = ENDINGS | {"contract_endorsed", "assumptions_updated"}
CASH = frozenset(
    (
        "premium_received",
        "premium_refunded",
        "premium_written_off",
        "acquisition_cost_paid",
        "expense_paid",
    )
)
INCURRED = frozenset(("claim_incurred", "recovery_incurred"))
DEVELOPMENT = frozenset(
    ("claim_paid", "claim_reestimated", "recovery_reestimated", "recovery_received")
)
_OF_GROUPS = (
    *("acquisition_asset_opened", "acquisition_asset_tested"),
    *("underlying_items_valued", "returns_shared"),
)
_LONGEST_KEY = 200
_WHOLE_NUMBER = re.compile(r"\d+\.0")


def loose(name: str) -> str:
    """An id as it survives a spreadsheet, which drops leading zeros, and a typist."""
    if name.endswith(".0") and _WHOLE_NUMBER.fullmatch(name):
        name = name[:-2]
    return name.casefold().lstrip("0") or "0"


def spelling(name: str) -> str:
    """What a contract, policy or claim is filed under. Several names may share it."""
    return loose(name)[:_LONGEST_KEY]


def policy_of(body: Body) -> str:
    """The user's own number for a contract, which its renewals share."""
    return str(body.get("meta", {}).get("policy") or body.get("contract") or body["group"])


def keys_of(body: Body, portfolio: str | None) -> list[Key]:
    """`portfolio` is the event's own, as the journal stores it."""
    kind, home = body["type"], portfolio or ""
    if kind in CASH:
        keys = [_target(body, ACCOUNT, GROUP_CASH)]
        if "renewals" in body:
            keys += {(RENEWAL, renewal["group"]): None for renewal in body["renewals"]}
        return keys
    if kind in ("contract_recognised", "treaty_recognised"):
        return _recognition(body, home)
    if kind in DEVELOPMENT:
        keys = [(CLAIM, spelling(body["claim"]))] if "claim" in body else []
        if keys and kind == "recovery_received":
            keys.append((RECEIVED_BY_TREATY if "contract" in body else RECEIVED_BY_CLAIM, home))
        return keys
    if kind in INCURRED:
        keys = [(CLAIM, spelling(body["claim"]))]
        keys += [(DRAWN, spelling(body["from_claim"]))] if "from_claim" in body else []
        keys += [(STATED, home)] if kind == "recovery_incurred" else []
        if kind == "claim_incurred" or "group" in body:
            keys.append(_target(body, ACCOUNT, GROUP_CLAIMS))
        return keys
    if kind in ALTERATIONS or kind in _OF_GROUPS:
        contracts = (body[field] for field in ("contract", "replaced_by") if field in body)
        groups = (body[field] for field in ("group", "with_group", "follows") if field in body)
        return [*{(TERMS, spelling(c)) for c in contracts}, *{(GROUP_TERMS, g) for g in groups}]
    if kind in ("reinsurance_premium_paid", "adjustment_posted"):
        return [(GROUP_CASH, body["group"])] if "group" in body else []
    if kind in ("reserve_estimated", "overhead_paid"):
        return []  # They refuse no later event, so no excerpt needs them.
    if kind == "event_reversed":
        return (
            [(REVERSED_ID, body["event"])]
            if "event" in body
            else [(REVERSED_SEQ, str(body["seq"]))]
        )
    setting = SETTING, home if RULES[kind].home else ""
    return [setting, (DEFINED, "")] if kind == "portfolio_defined" else [setting]


def _target(body: Body, of_contract: str, of_group: str) -> Key:
    if "contract" in body:
        return of_contract, spelling(body["contract"])
    return of_group, body["group"]


def _recognition(body: Body, home: str) -> list[Key]:
    name, is_treaty = spelling(body["contract"]), body["type"] == "treaty_recognised"
    keys = [(TERMS, name)]
    if "group" in body:
        keys.append((MEMBER, body["group"]))
    elif not is_treaty:
        keys.append((UNGROUPED, home))
    if "meta" in body and (policy := spelling(policy_of(body))) != name:
        keys.append((POLICY, policy))
    if is_treaty or "transition" in body:
        keys.append((SETTING, home))
    return keys
