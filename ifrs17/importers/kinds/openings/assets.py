"""Acquisition costs that were paid before the move, for contracts that are recognised after it."""

from collections import Counter
from collections.abc import Iterator

from ifrs17.importers.kinds.openings.setting import Setting
from ifrs17.importers.kinds.openings.sheets import Book, Made
from ifrs17.importers.kinds.portfolios import event


def assets_of(book: Book, setting: Setting) -> Iterator[Made]:
    counts, spelt = Counter[str](), {name.casefold(): name for name in setting.portfolios}
    for line in book.lines("acquisition assets"):
        group, given = line.get("group"), line.get("portfolio")
        if (portfolio := spelt.get(given.casefold())) is None:
            line.fault("portfolio", f"there is no portfolio {given!r}", "Correct it, or define it")
            continue
        counts[group] += 1
        body = event(
            "acquisition_asset_opened",
            f"opening/{group}/acquisition/{counts[group]}",
            line.get("date"),
            portfolio=portfolio,
            group=group,
            amount=line.get("costs_paid"),
            for_renewal=line.says_yes("for_renewal"),
            **{
                name: line.get(name) or None
                for name in ("impaired", "contract", "expected_premium")
            },
        )
        yield Made(line, body)
