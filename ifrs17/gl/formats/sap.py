"""SAP S/4HANA's Upload General Journal Entries workbook.

Provisional: the template's blank rows and its date format are not established.
"""

import datetime as dt
import io
import zipfile
from collections.abc import Iterator, Sequence

from openpyxl import Workbook
from openpyxl.xml.functions import tostring

from ifrs17.gl.archive import archive_of
from ifrs17.gl.batches import Batch, Limits
from ifrs17.gl.formats.common import Format, Job, cut, dated

PROVISIONAL = "The SAP layout is provisional. Compare it with your system's template before posting"
HEADER = {
    "BUKRS": "*Company Code (4)",
    "BLART": "*Journal Entry Type (2)",
    "BLDAT": "*Journal Entry Date",
    "BUDAT": "*Posting Date",
    "MONAT": "Fiscal Period (2)",
    "BKTXT": "Document Header Text (25)",
    "WAERS": "*Transaction Currency (5)",
    "LDGRP": "Ledger Group (4)",
    "KURSF_EXT": "Exchange Rate (12)",
    "WWERT": "Currency Translation Date",
    "XBLNR": "Reference Document Number (16)",
    "PARGB_HDR": "Partner Business Area (4)",
}
LINE = {
    "BUKRS": "Company Code (4)",
    "HKONT": "G/L Account (10)",
    "SGTXT": "Item Text (50)",
    "WRSOL": "Debit",
    "WRHAB": "Credit",
    "DMBTR": "Amount in Company Code Currency",
    "DMBE2": "Amount in Second Local Currency",
    "MWSKZ": "Tax Code (2)",
    "TXJCD": "Tax Jurisdiction (15)",
    "KOSTL": "Cost Center (10)",
    "PRCTR": "Profit Center (10)",
    "AUFNR": "Order Number (12)",
    "PS_POSID": "WBS Element (24)",
    "VALUT": "Value Date",
    "HBKID": "House Bank (5)",
    "HKTID": "House Bank Account (5)",
    "ZUONR": "Assignment Number (18)",
    "VBUND": "Trading Partner (6)",
    "SEGMENT": "Segment (10)",
}
DIMENSIONS = {
    "tax_code": ("MWSKZ", 2),
    "cost_centre": ("KOSTL", 10),
    "cost_center": ("KOSTL", 10),
    "profit_centre": ("PRCTR", 10),
    "profit_center": ("PRCTR", 10),
    "order": ("AUFNR", 12),
    "wbs": ("PS_POSID", 24),
    "trading_partner": ("VBUND", 6),
    "segment": ("SEGMENT", 10),
}


def write(job: Job) -> dict[str, bytes]:
    job.warn(f"{PROVISIONAL}.")
    job.leaves_out(DIMENSIONS)
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("Data")
    for title in ("Upload General Journal Entry", f"// {PROVISIONAL}", "Batch ID"):
        sheet.append([title])
    for number, batch in enumerate(job.batches, 1):
        for row in _rows(job, number, batch):
            sheet.append(row)
    return {"": _timeless(workbook, job.day)}


def _rows(job: Job, number: int, batch: Batch) -> Iterator[Sequence[object]]:
    settings, company = job.chart.sap, job.company(batch.entity, 4)
    day = dated(batch.day, settings.date_format)
    head = {"BUKRS": company, "BLDAT": day, "BUDAT": day, "WAERS": batch.currency}
    head["BLART"] = job.exact(settings.document_type, 2, "document_type")
    head["LDGRP"] = job.exact(settings.ledger_group or "", 4, "ledger_group")
    head["XBLNR"] = job.exact(batch.id.replace("-", ""), 16, "reference")
    head["BKTXT"] = cut(batch.title, 25)
    yield from ([], [number, "Header"], [None, *HEADER], [None, *HEADER.values()])
    yield [None, *(head.get(name) or None for name in HEADER)]
    yield from ([], [None, "Line Items"], [None] * 4 + ["Transaction Currency"])
    yield from ([None, *LINE], [None, *LINE.values()])
    for line in batch.lines:
        fields: dict[str, object] = {"BUKRS": company, "ZUONR": line.pair.id}
        fields |= {"HKONT": job.exact(line.target.code, 10, "code"), "SGTXT": cut(line.text, 50)}
        fields["WRSOL" if line.amount > 0 else "WRHAB"] = line.amount.copy_abs()
        for name, value in line.target.dimensions:
            if name in DIMENSIONS:
                fields[DIMENSIONS[name][0]] = job.exact(value, DIMENSIONS[name][1], name)
        yield [None, *(fields.get(name) or None for name in LINE)]


def _timeless(workbook: Workbook, day: dt.date) -> bytes:
    """openpyxl stamps the time of saving on the workbook and on each of its parts."""
    saved = io.BytesIO()
    workbook.save(saved)
    with zipfile.ZipFile(saved) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    properties = workbook.properties
    properties.created = properties.modified = dt.datetime.combine(day, dt.time())
    return archive_of(parts | {"docProps/core.xml": tostring(properties.to_tree())})


# A cell keeps 15 digits, of which a currency may take four after the point.
FORMAT = Format(write, ".xlsx", "summary", Limits(lines=999, digits=11))
