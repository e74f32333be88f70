"""Where a partition's facts come from: pages that a close kept, and the journal's events since."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from ifrs17.runs.partitions import Partition
from ifrs17.runs.runner import SMALL_JOURNAL, Runner
from ifrs17.storage.checkpoint import KeptCheckpoint, with_or_without_kept
from ifrs17.storage.snapshot_rows import read_blob
from ledger.collector import collecting_afterwards
from ledger.journal.queries import RUN_VERIFY, Queries, storable
from ledger.journal.scope import linked
from ledger.problems import Problem, Refused
from ledger.records import Record
from projections.facts.decode import Gathering, ids_named_by
from projections.facts.pages import Page, PageWriter, unpack_into
from projections.facts.tables import Facts


class FactSource(NamedTuple):
    """`general` are the events with no portfolio. `ids` is as in `Facts`.

    The `kept` pages are given by their digests, and those `at_hand` as they are. Together they hold
    the portfolios' events up to the seq `after`.
    """

    general: Sequence[Record]
    ids: Mapping[str, int]
    kept: Sequence[bytes] = ()
    at_hand: Sequence[bytes] = ()
    after: int = 0

    def read(self, journal: Queries, partition: Partition) -> Facts:
        gathering = Gathering()
        gathering.add_records(self.general)
        for digest in self.kept:
            unpack_into(gathering, read_blob(journal, digest))
        for page in self.at_hand:
            unpack_into(gathering, page)
        for portfolio in partition.portfolios if self.after < partition.up_to else ():
            for records, _ in journal.pages_of(portfolio, self.after, partition.up_to):
                gathering.add_records(records)
        return gathering.facts(self.ids).known_at(partition.up_to)


def seqs_named_by(general: Iterable[Record], journal: Queries) -> dict[str, int]:
    known = journal.known(list(filter(storable, ids_named_by(general))))
    return {name: seq for name, (seq, _) in known.items()}


def sources_of(
    journal: Queries,
    general: Sequence[Record],
    partitions: Sequence[Partition],
    kept: KeptCheckpoint | None,
    runner: Runner | None = None,
) -> dict[Partition, FactSource]:
    """Workers that share a partition first decode a part of its events each, if those are many."""
    ids, after = seqs_named_by(general, journal), kept.close.cut_off if kept else 0
    pages = kept.manifest.pages if kept else {}
    sources = {}
    for partition in partitions:
        digests = [page.handle for name in partition.portfolios for page in pages.get(name, ())]
        sources[partition] = FactSource(general, ids, digests, (), after)
    if runner and partitions[0].share.of > 1 and partitions[0].up_to - after > SMALL_JOURNAL:
        decoded: dict[tuple[str, ...], list[bytes]] = {
            partition.portfolios: [] for partition in partitions
        }
        tasks = dict.fromkeys(partitions, partial(_decode_share, after))
        for partition, own in zip(partitions, runner.run(journal, tasks), strict=True):
            decoded[partition.portfolios] += (page.handle for page in own)
        for partition, source in sources.items():
            sources[partition] = source._replace(
                at_hand=decoded[partition.portfolios], after=partition.up_to
            )
    return sources


def linked_facts(journal: Queries, portfolios: Collection[str], up_to: int) -> Facts:
    """Of those portfolios and all that must be read with them."""
    return _facts_of(journal, linked(journal, portfolios), up_to)


def all_facts(journal: Queries, up_to: int) -> Facts:
    facts = _facts_of(journal, journal.portfolios(), up_to)
    require_all_read(journal, up_to, len(facts))
    return facts


def require_all_read(journal: Queries, up_to: int, read: int) -> None:
    """The portfolios come from the index of names, which the chain does not vouch for."""
    journal.require_whole(up_to)
    if read < up_to:
        message = f"The index of names has lost a portfolio, with {up_to - read:,} of the events"
        raise Refused(Problem(message, RUN_VERIFY))


def _facts_of(journal: Queries, portfolios: Iterable[str], up_to: int) -> Facts:
    general, partition = journal.records_of((), up_to), Partition(tuple(sorted(portfolios)), up_to)

    def read(kept: KeptCheckpoint | None) -> Facts:
        return sources_of(journal, general, [partition], kept)[partition].read(journal, partition)

    with collecting_afterwards():
        return with_or_without_kept(journal, read)


def with_later_events(
    pages: Iterable[Page], journal: Queries, portfolios: Iterable[str], after: int, up_to: int
) -> list[Page]:
    """The handles are the pages themselves."""
    writer = PageWriter(pages, bytes, bytes)
    for portfolio in portfolios:
        for records, size in journal.pages_of(portfolio, after, up_to):
            writer.add(records, size)
    return writer.pages()


def _decode_share(after: int, journal: Queries, partition: Partition) -> list[Page]:
    number, count = partition.share
    first, last = (after + (partition.up_to - after) * n // count for n in (number, number + 1))
    return with_later_events((), journal, partition.portfolios, first, last)
