"""A reinsurance contract's further terms, and the account to date that they are applied to."""

from ifrs17.importers.kinds.openings.groups import Opening
from ifrs17.importers.kinds.openings.sheets import ACCOUNT, Book
from ledger.events.transition import CARRIED_TERMS


def add_terms(book: Book, openings: dict[str, Opening]) -> None:
    for name, lines in book.by_group("terms", openings).items():
        opening, line = openings[name], lines[0]
        for again in lines[1:]:
            again.fault("group", f"repeats {line.seen_from(again)}", "Give a group one row")
        terms = line.parsed("terms", '{"sliding_scale": {"0.5": "0.35", "0.8": "0.2"}}') or {}
        for term in sorted(terms.keys() - set(CARRIED_TERMS)):
            remedy = f"Give only {', '.join(CARRIED_TERMS)}"
            line.fault("terms", f"has {term!r:.60}, which an opening balance cannot have", remedy)
        opening.terms = {term: terms[term] for term in CARRIED_TERMS if term in terms}
        if account := {field: line.get(field) for field in ACCOUNT if line.get(field) is not None}:
            for field in (each for each in ACCOUNT[:3] if each not in account):
                line.fault(field, "is not given", "Give it with the rest of the account")
            opening.schedules["account"] = account
        elif needs := sorted(opening.terms.keys() - {"paired_with", "reinsurers"}):
            remedy = "Give Recognised, Premium and Premium earned beside it"
            line.fault("terms", f"has {needs[0]}, which needs the account to date", remedy)


def add_reserve_shares(book: Book, openings: dict[str, Opening]) -> None:
    for name, lines in book.by_group("reserve shares", openings).items():
        shares = {}
        for line in lines:
            key = line.get("covered"), line.year("accident_year"), line.get("estimated_on")
            if key[0] not in openings and not book.options.where:
                line.fault("covered", f"{key[0]!r} has no opening balance", "Give it a row there")
            elif key in shares:
                line.fault("accident_year", "is given twice for these groups", "Give it once")
            shares[key] = line.fraction("share")
        openings[name].schedules["reserve_shares"] = [
            {"group": group, "accident_year": year, "estimated_on": day, "share": share}
            for (group, year, day), share in shares.items()
        ]
