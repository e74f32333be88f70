"""Delimited text as people save it. Every importer of a table reads it through here."""

from ifrs17.importers.sheet.cells import Sheet
from ifrs17.importers.sheet.layout import Row, heading_key
from ifrs17.importers.sheet.numbers import DecimalMark

__all__ = ["DecimalMark", "Row", "Sheet", "heading_key"]
