"""Xero's manual journal CSV. It has no entity or currency, so each batch is a file of its own."""

from collections.abc import Iterator, Mapping

from ifrs17.gl.batches import Batch, Limits
from ifrs17.gl.formats.common import Format, Job, csv_of, cut, dated, label_of
from ifrs17.output.text import words

HEADER = (
    *("*Narration", "*Date", "Description", "*AccountCode", "*TaxRate", "*Amount"),
    *("TrackingName1", "TrackingOption1", "TrackingName2", "TrackingOption2"),
)
# A file holds 300 lines, and its header may count as one.
MOST_LINES = 299


def write(job: Job) -> dict[str, bytes]:
    tracking = job.chart.xero.tracking
    if tracking is None:
        tracking = {name: words(name) for name in job.chart.dimension_names}
    if len(tracking) > 2:
        remedy = 'Choose under [xero], like tracking = { cost_centre = "Department" }'
        job.refuse(f"Xero tracks two dimensions, not {len(tracking)}", remedy)
    job.leaves_out(tracking)
    for entity in {batch.entity for batch in job.batches}:
        if len({batch.currency for batch in job.batches if batch.entity == entity}) > 1:
            job.warn("Xero reads every file as its base currency. See the files' names for theirs.")
    fits = sum(2 * len(batch.pairs) for batch in job.batches) <= MOST_LINES
    if job.joined and fits and len({batch.currency for batch in job.batches}) == 1:
        job.warn_of_joining()
        return {"": csv_of([HEADER, *(r for b in job.batches for r in _rows(job, b, tracking))])}
    files = {label_of(b): csv_of([HEADER, *_rows(job, b, tracking)]) for b in job.batches}
    return files or {"": csv_of([HEADER])}


def _rows(job: Job, batch: Batch, tracking: Mapping[str, str]) -> Iterator[list[str]]:
    settings = job.chart.xero
    narration = cut(f"{batch.id} {batch.currency} {batch.title}", 255)
    for line in batch.lines:
        row = [narration, dated(batch.day, settings.date_format), cut(line.text, 255)]
        row += [job.exact(line.target.code, 10, "code"), settings.tax_rate, f"{line.amount:f}"]
        for name, category in sorted(tracking.items()):
            option = line.target.dimension(name)
            row += [category if option else "", option]
        yield row + [""] * (len(HEADER) - len(row))


FORMAT = Format(write, ".csv", "summary", Limits(lines=MOST_LINES))
