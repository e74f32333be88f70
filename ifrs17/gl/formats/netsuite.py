"""NetSuite's CSV journal import. The External ID makes NetSuite know a batch again."""

from collections.abc import Iterator
from decimal import Decimal

from ifrs17.gl.batches import Batch, Limits
from ifrs17.gl.formats.common import Format, Job, csv_of, cut, dated
from ifrs17.output.text import words
from ledger.problems import Problem

HEADER = ("External ID", "Date", "Subsidiary", "Currency", "Memo")
HEADER_OF_LINES = ("Account", "Debit", "Credit", "Line Memo")
MOST_ROWS, MOST_BYTES = 25_000, 50_000_000


def write(job: Job) -> dict[str, bytes]:
    header = csv_of([(*HEADER, *HEADER_OF_LINES, *map(words, job.chart.dimension_names))])
    files, rows = [header], 0
    for batch in job.batches:
        journal, count = csv_of(_rows(job, batch)), 2 * len(batch.pairs)
        if rows + count > MOST_ROWS or len(files[-1]) + len(journal) > MOST_BYTES:
            files, rows = [*files, header], 0
        files[-1] += journal
        rows += count
    return {f"{number:03}": file for number, file in enumerate(files, 1)}


def _rows(job: Job, batch: Batch) -> Iterator[tuple[str, ...]]:
    day = dated(batch.day, job.chart.netsuite.date_format)
    named = batch.entity or batch.entity in job.chart.companies
    subsidiary = job.company(batch.entity, 999) if named else ""
    head = batch.id, day, subsidiary, batch.currency, cut(batch.title, 999)
    for line in batch.lines:
        if line.amount % Decimal("0.01"):
            message = f"NetSuite takes two decimals, and amounts in {batch.currency} have more"
            job.problems[Problem(message, "Use another format, or --entity for the rest")] = None
        amounts = (f"{Decimal(text):.2f}" if text else "" for text in (line.debit, line.credit))
        dimensions = map(line.target.dimension, job.chart.dimension_names)
        yield *head, line.target.code, *amounts, cut(line.text, 999), *dimensions


FORMAT = Format(write, ".csv", "summary", Limits(lines=1_000, digits=10))
