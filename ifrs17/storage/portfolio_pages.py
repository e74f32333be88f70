"""Sorts verified rows of the journal into each portfolio's pages of facts."""

from collections.abc import Callable, Mapping, Sequence

from ifrs17.storage.links import Links
from ledger.journal.tables import Envelope
from ledger.journal.verified import by_portfolio
from ledger.records import Record
from projections.facts.pages import Page, PageWriter


class PortfolioPages:
    """It adds to the pages `before`. The events with no portfolio stay as records in `general`."""

    def __init__(
        self,
        before: Mapping[str, list[Page]],
        read: Callable[[bytes], bytes],
        keep: Callable[[bytes], bytes],
    ) -> None:
        self.general: list[Record] = []
        self.links = Links()
        self._read, self._keep = read, keep
        self._writers = {name: PageWriter(own, read, keep) for name, own in before.items()}

    def add(self, rows: Sequence[Envelope]) -> None:
        for portfolio, records, size in by_portfolio(rows):
            if portfolio is None:
                self.general += records
                continue
            self.links.add(portfolio, records)
            if portfolio not in self._writers:
                self._writers[portfolio] = PageWriter((), self._read, self._keep)
            self._writers[portfolio].add(records, size)

    def pages(self) -> dict[str, list[Page]]:
        return {name: writer.pages() for name, writer in sorted(self._writers.items())}
