"""Oracle Fusion's Journal Import (FBDI): GlInterface.csv, positional and with no header."""

import zlib
from collections.abc import Iterator

from ifrs17.gl.batches import Batch
from ifrs17.gl.formats.common import Format, Job, csv_of, cut

FILE = "GlInterface.csv"
FIELDS, MOST_SEGMENTS = 150, 30


def write(job: Job) -> dict[str, bytes]:
    segments = job.chart.oracle_segments
    if len(segments) > MOST_SEGMENTS:
        job.refuse(f"has {len(segments)} segments", f"Name up to {MOST_SEGMENTS} under [oracle]")
    job.leaves_out(segments)
    return {"": csv_of(row for batch in job.batches for row in _rows(job, batch, segments))}


def _rows(job: Job, batch: Batch, segments: list[str]) -> Iterator[list[str]]:
    settings, day = job.chart.oracle, f"{batch.day:%Y/%m/%d}"
    ledger = settings.ledger_id
    ledger = ledger.get(batch.entity) if isinstance(ledger, dict) else ledger
    if ledger is None:
        job.warn("Oracle needs ledger_id, which is left empty. Give it under [oracle] in a chart.")
    company = job.company(batch.entity, 25) if "company" in segments else ""
    shared = {
        1: "NEW",
        2: ledger or "",
        3: day,
        4: job.exact(settings.source, 25, "source"),
        5: job.exact(settings.category, 25, "category"),
        6: batch.currency,
        7: day,  # not today, or a second export would differ
        8: "A",
        43: batch.id,
        44: cut(batch.title, 240),
        46: batch.id,
        47: cut(batch.title, 240),
        67: f"{batch.day:%Y%m}{zlib.crc32(batch.id.encode()) % 10**9:09}",
        FIELDS: "END",
    }
    for line in batch.lines:
        values = dict(line.target.dimensions) | {"company": company, "account": line.target.code}
        fields = shared | {39: line.debit, 40: line.credit, 52: cut(line.text, 240)}
        fields[53] = line.pair.id
        for position, name in enumerate(segments, 9):
            fields[position] = job.exact(values.get(name, ""), 25, name)
        yield [fields.get(position, "") for position in range(1, FIELDS + 1)]


FORMAT = Format(write, ".csv", "summary")
