"""Dynamics 365 Finance's General journal entity. An import goes to one company, so a file does."""

from collections.abc import Iterator

from ifrs17.gl.batches import Batch, Limits
from ifrs17.gl.chart import Target
from ifrs17.gl.formats.common import Format, Job, csv_of, cut, dated, label_of

HEADER = (
    *("JOURNALNAME", "DESCRIPTION", "JOURNALBATCHNUMBER", "ACCOUNTTYPE", "ACCOUNTDISPLAYVALUE"),
    *("LINENUMBER", "TRANSDATE", "VOUCHER", "CURRENCYCODE", "DEBITAMOUNT", "CREDITAMOUNT", "TEXT"),
)


def write(job: Job) -> dict[str, bytes]:
    segments = job.chart.dynamics.segments or ["account", *job.chart.dimension_names]
    job.leaves_out(segments)
    if job.joined:
        job.warn_of_joining()
    files: dict[str, list[tuple[object, ...]]] = {}
    labels: dict[str, str] = {}
    for batch in job.batches:
        label = "" if job.joined else labels.setdefault(batch.entity, label_of(batch))
        files.setdefault(label, []).extend(_rows(job, batch, segments))
    return {label: csv_of([HEADER, *rows]) for label, rows in (files or {"": []}).items()}


def _rows(job: Job, batch: Batch, segments: list[str]) -> Iterator[tuple[object, ...]]:
    settings = job.chart.dynamics
    journal = job.exact(settings.journal_name, 10, "journal_name")
    head = journal, cut(f"{batch.id} {batch.title}", 60), batch.id, "Ledger"
    day = dated(batch.day, settings.date_format)
    for index, line in enumerate(batch.lines):
        voucher = job.exact(f"{batch.id.replace('-', '')}{index // 2 + 1:04}", 20, "voucher")
        amounts = line.debit or "0.00", line.credit or "0.00"
        account = _display_value(job, line.target, segments)
        yield *head, account, index + 1, day, voucher, batch.currency, *amounts, cut(line.text, 60)


def _display_value(job: Job, target: Target, segments: list[str]) -> str:
    delimiter = job.chart.dynamics.delimiter
    values = [target.code if name == "account" else target.dimension(name) for name in segments]
    for value in (value for value in values if delimiter in value):
        remedy = "Change it, or give your own delimiter under [dynamics]"
        job.refuse(f"{value!r} holds {delimiter!r}, which parts the segments", remedy)
    return delimiter.join(values)


FORMAT = Format(write, ".csv", "summary", Limits(lines=10_000))
