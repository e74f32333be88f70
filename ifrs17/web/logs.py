"""The server's log, on standard error, with no token or password in it."""

import logging
import re

from ifrs17.output.passwords import without_passwords

# Part of one, too.
_SECRET = re.compile(r"ifrs17_[0-9a-f]{8,}")


class Discreet(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return without_passwords(_SECRET.sub("ifrs17_***", super().format(record)))


def start_logging() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(Discreet("%(asctime)s %(levelname)s %(message)s"))
    logging.basicConfig(handlers=[handler], force=True)
    logging.getLogger("ifrs17.web").setLevel(logging.INFO)
