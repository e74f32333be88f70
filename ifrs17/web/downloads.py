"""Results that are files."""

import io
import json
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from fastapi import Response

from ifrs17.api import Ledger
from ifrs17.api.general_ledger import Exported
from ifrs17.api.workbook import RiskNotes, write_workbook
from ifrs17.gl.archive import archive_of
from ifrs17.gl.formats.oracle import FILE as ORACLE_FILE
from ifrs17.output.files import write_csv
from ifrs17.runs.view import View
from ifrs17.web.file_names import stem_of_view
from projections.reporting.table import Table

CSV = "text/csv"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
ZIP = "application/zip"
TEXT = "text/plain"
_TYPES = {".csv": CSV, ".xlsx": XLSX, ".zip": ZIP}
# Proxies refuse a response whose headers pass 4 KiB.
_WARNING_BYTES = 2000


@dataclass(frozen=True)
class Download:
    name: str
    content: bytes = field(repr=False)
    warnings: Sequence[str] = ()


def table_of(
    table: Table, format: str, stem: str, scope: Sequence[str], warnings: Sequence[str]
) -> Download:
    file = io.BytesIO()
    if format != "xlsx":
        write_csv(table, file, for_excel=format == "excel-csv")
        return Download(f"{stem}.csv", file.getvalue(), warnings)
    from ifrs17.output import workbook

    warnings = [*warnings, *workbook.write_workbook(table, file, scope=scope)]
    return Download(f"{stem}.xlsx", file.getvalue(), warnings)


def workbook_of(
    ledger: Ledger, view: View, risk: RiskNotes | None = None, *, full_name: bool = True
) -> Download:
    # Named first: a close that comes meanwhile must not make a draft's name final.
    name = f"{stem_of_view(ledger, 'accounts', view) if full_name else 'accounts'}.xlsx"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "accounts.xlsx")
        warnings = write_workbook(ledger, path, view, risk)
        return Download(name, path.read_bytes(), warnings)


def files_of(
    exported: Exported, stem: str | None, warnings: Sequence[str], *, as_zip: bool = False
) -> Download:
    """The export's one file, or a zip of its several.

    With no `stem` the file keeps its own name, as Oracle's always must.
    """
    if as_zip or len(exported.files) > 1:
        stem = stem or f"ifrs17-{exported.period}"
        return Download(f"{stem}.zip", archive_of(exported.files), warnings)
    [(name, content)] = exported.files.items()
    name = stem + Path(name).suffix if stem and name != ORACLE_FILE else name
    return Download(name, content, warnings)


def response_of(download: Download) -> Response:
    name = re.sub(r"[^\w.+-]", "_", download.name, flags=re.ASCII)
    whole = "" if download.name.isascii() else f"; filename*=UTF-8''{quote(download.name, safe='')}"
    headers = {"Content-Disposition": f'attachment; filename="{name}"{whole}'}
    if download.warnings:
        shown = list(download.warnings[:20])
        while len(json.dumps(shown)) > _WARNING_BYTES:
            shown.pop()
        headers["IFRS17-Warning-Count"] = str(len(download.warnings))
        headers["IFRS17-Warnings"] = json.dumps(shown)
    return Response(download.content, 200, headers, _TYPES.get(Path(name).suffix, TEXT))
