"""Names of portfolios and entities, which are one however they were typed."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

# Other signs may tell two names apart, as in A+ and A-.
_STRAY = " .,;:'\"\u3001\u3002\u2018\u2019\u201c\u201d"
_GAP = re.compile(r"(?<=[^\W_])[\s_-]+(?=[^\W_])")


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """Without letter case, full-width forms, marks at its ends, or the way its words are parted."""
    text = unicodedata.normalize("NFKC", name).casefold()
    text = "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    return _GAP.sub(" ", text.strip(_STRAY)) or name


def spelt_as(name: str, names: Iterable[str]) -> str | None:
    """The one of `names` that it is, or else the first that has its key."""
    alike = [each for each in names if name_key(each) == name_key(name)]
    return name if name in alike else next(iter(alike), None)
