"""Whether text that was read as Windows-1252 was written in it.

Every code page uses the same bytes, so a file cannot say. But Polish, Korean or Russian read as
Windows-1252 puts letters and signs where no language of western Europe has them.
"""

import re

from ledger.problems import Problem, Refused
from ledger.warnings import warn

_LETTERS = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœšž"
_LETTER = f"[a-z{_LETTERS}]"
_PUNCTUATION = "\xa0€\u2013\u2014\u2018\u2019“”„«»…"
_HIGH = f"[^\\x00-\\x7f{_PUNCTUATION}]"
_MISPLACED = re.compile(
    "|".join(
        (
            f"[^\\x00-\\x7f{_LETTERS}{_PUNCTUATION}£¥§°®™©·•\xd7‰±\xb4¼½¾²³ºªµ¡¿]",
            # A script that has no Latin letters.
            f"{_HIGH}{{3}}|(?<![a-z]){_HIGH}{{2}}(?![a-z])",
            # Central European and Turkish letters that fall on signs.
            f"{_LETTER}[¼½¾¡¿¥]|[¼½¾¥³ºª]{_LETTER}|{_LETTER}(?<!\\bm)³|¿(?!.*\\?)",
            f"{_LETTER}(?<!\\b[km])£|£(?!(?:k|m|mn|bn)\\b){_LETTER}",
            # Those that fall on letters, told by their neighbours.
            f"{_LETTER}[šž]",
            "œ(?![uid])|æ\\b|ñ(?![aeiouáéíóú])|õ(?!e)|ã(?![oeis])|ø[aeiíá]|(?<![oi])ù",
            f"[ìò]{_LETTER}|è[aeiouáíé]|[aeoáí]è|(?<![ul])iè\\b|\\bè{_LETTER}|ê[bdgkz]|iê(?!nc)",
        )
    ),
    re.IGNORECASE,
)
_BETWEEN_WORDS = re.compile(r'[\t\r\n ,;|"=]')


class Guess:
    """Text that is read as Windows-1252 because it is not UTF-8.

    Hungarian `Tűz` reads as `Tûz`, which could be French. So the note shows a word for every
    accented letter, since the first alone may well be right.
    """

    def __init__(self, source: str, remedy: str = "Save the file as UTF-8") -> None:
        self._source, self._remedy = source, remedy
        self._seen: set[str] = set()
        self._words: dict[str, int] = {}

    def check(self, text: str, line: int = 1) -> None:
        """Refuses what cannot be western. `line` is the one on which `text` starts."""
        if text.isascii():
            return
        if found := _MISPLACED.search(text):
            message = (
                f"is not UTF-8, and as Windows-1252 it reads {_word_at(text, found.start())!r}"
            )
            row = line + text.count("\n", 0, found.start())
            raise Refused(Problem(message, self._remedy, source=self._source, row=row))
        new = {letter for letter in set(text) - self._seen if not letter.isascii()}
        self._seen |= new
        for place in sorted(map(text.index, new)):
            self._words.setdefault(_word_at(text, place), line + text.count("\n", 0, place))

    def note(self, remedy: str) -> str:
        shown = ", ".join(f"line {line} has {word!r}" for word, line in self._words.items())
        return (
            f"{self._source} is not UTF-8, and is read as Windows-1252, in which {shown}. "
            f"If that is wrong, {remedy}."
        )

    def warn(self) -> None:
        """For a reader that has no notes."""
        warn([self.note("save it as UTF-8")], depth=1)


def _word_at(text: str, place: int) -> str:
    before, after = text[max(place - 30, 0) : place], text[place : place + 30]
    return _BETWEEN_WORDS.split(before)[-1] + _BETWEEN_WORDS.split(after)[0]
