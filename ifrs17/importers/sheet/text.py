"""A file's bytes as text, whatever saved it."""

import codecs
from pathlib import Path

from ledger.problems import Problem, Refused

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = (
    (b"PK\x03\x04", "is a workbook or a zip archive", "Save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "is an Excel workbook", "Save the sheet as CSV"),
    (b"\x1f\x8b", "is compressed", "Unpack it first"),
    (b"%PDF", "is a PDF", "Export the table as CSV"),
)
_SAVE_AGAIN = "Save it as CSV in UTF-8"


def read_text(path: Path) -> str:
    source = str(path)
    try:
        data = path.read_bytes()
    except OSError as error:
        message = f"cannot be read: {error.strerror}"
        raise Refused(Problem(message, "Give the path of a CSV file", source=source)) from None
    for start, message, remedy in _NOT_TEXT:
        if data.startswith(start):
            raise Refused(Problem(message, remedy, source=source))
    try:
        text = data.decode(_encoding_of(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        message = f"is not valid {error.encoding} text"
        raise Refused(Problem(message, _SAVE_AGAIN, source=source, row=line)) from None
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise Refused(Problem("holds a NUL character", _SAVE_AGAIN, source=source, row=line))
    # Files joined end to end keep their marks, and DOS ended a file with Ctrl-Z.
    return text.replace("\ufeff", "").removesuffix("\x1a")


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    for zeros, encoding in ((data[1:8:2], "utf-16-le"), (data[0:8:2], "utf-16-be")):
        if zeros == b"\x00" * 4:
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
