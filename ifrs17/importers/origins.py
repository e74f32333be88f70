"""What the journal notes of an import, beside its events."""

from collections.abc import Iterable

from ifrs17.importers.imported import unstamped
from ifrs17.importers.known import Known
from ifrs17.importers.options import Options
from ifrs17.importers.stated import STATED_KINDS, stated_in, valued_between
from ifrs17.importers.table import Table
from ledger.journal.identity import Overlap
from ledger.journal.loads import Origin, digest_of
from ledger.validation.drafts import Draft
from ledger.validation.wording import printable

_DEFINING = ("contract_recognised", "treaty_recognised")


def origin_of_import(
    table: Table,
    kind: str,
    sha256: str,
    overlap: Overlap,
    corrects: bool,
    implied: tuple[int, ...],
) -> Origin:
    name = printable(unstamped(table.sheet.source))
    if kind not in STATED_KINDS:
        digest = reading_digest(kind, sha256, table.options, table.rejected)
        return Origin(kind, name, sha256, digest, implied=implied)
    stated = stated_in(table, kind, overlap, corrects).text()
    return Origin(kind, name, sha256, digest_of(stated), valued_between(table)[0], stated, implied)


def reading_digest(kind: str, sha256: str, options: Options, rejected: Iterable[int] = ()) -> str:
    """The same for the same bytes, read in the same way."""
    return digest_of(f"{kind} {sha256} {options!r} {sorted(rejected)}")


def implied_by(known: Known, drafts: Iterable[Draft]) -> list[int]:
    """The portfolios, flat curves and pools that an earlier import made, as this one would have."""
    homes, ids = set(), set()
    for body in (draft.body for draft in drafts):
        if body["type"] in _DEFINING:
            homes.add(body["portfolio"])
        if body.get("contract", "").endswith("/unmatched"):
            ids.add(f"policy/{body['contract']}")
    for name in homes:
        ids.add(f"portfolio/{name}")
        if (curve := known.portfolios.get(name, {}).get("curve", "")).startswith("flat-"):
            ids.add(f"curve/{curve}")
    known.expect_ids(ids)
    made = [record for name in ids if (record := known.holds(name))]
    return [record.seq for record in made if known.came_by_import(record)]
