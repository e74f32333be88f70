"""Keeps database passwords out of what is printed."""

import re

# One slash too, which is what a URL becomes when it is given as a path.
_IN_URL = re.compile(r"(:/{1,2}[^\s:/]*:)\S*@")
_AS_PARAMETER = re.compile(r"(password=)[^\s&]+", re.IGNORECASE)


def without_passwords(text: str) -> str:
    return _AS_PARAMETER.sub(r"\1***", _IN_URL.sub(r"\1***@", text))
