"""All that a route or a page works with, free of HTTP."""

from ifrs17.api import Ledger
from ifrs17.api.base import FilePath
from ifrs17.web.approvals import Approvals
from ifrs17.web.feed import Feed
from ifrs17.web.jobs import Jobs
from ifrs17.web.journal import Journal
from ifrs17.web.tokens import Tokens


class Service:
    def __init__(
        self, db: str, lock_timeout: float | None = None, recipe: FilePath | None = None
    ) -> None:
        self.journal = Journal(db, lock_timeout=lock_timeout, recipe=recipe)
        self.tokens = Tokens(self.journal)
        self.approvals = Approvals(self.journal)
        self.feed = Feed(self.journal)
        self.jobs = Jobs()

    @property
    def ledger(self) -> Ledger:
        """The Python API. It refuses any write that needs approval."""
        return self.journal.ledger()

    def close(self) -> None:
        self.jobs.close()
        self.journal.close()
