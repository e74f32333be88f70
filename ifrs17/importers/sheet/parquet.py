"""Parquet files, read a batch at a time. They need the `parquet` extra."""

import math
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from ifrs17.importers.sheet import limits
from ifrs17.importers.sheet.row import Row, cell_of
from ledger.problems import Problem, Refused


def rows(path: Path) -> Iterator[Row]:
    """The column names are line 1, so that lines are numbered as in the same table's CSV."""

    def refusal(message: str, remedy: str) -> Refused:
        return Refused(Problem(message, remedy, source=str(path)))

    try:
        arrow, parquet = import_module("pyarrow"), import_module("pyarrow.parquet")
    except ImportError:
        remedy = 'Add ifrs17-ledger[parquet], in a clone: pip install ".[parquet]"'
        raise refusal("is a Parquet file, which needs pyarrow", remedy) from None
    try:
        with path.open("rb") as opened, parquet.ParquetFile(opened) as file:
            about = file.metadata
            size = sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
            if (
                about.num_rows > limits.MOST_ROWS
                or about.num_rows * about.num_columns > limits.MOST_CELLS
                or size > limits.LARGEST_FILE
            ):
                message = f"is too large: {about.num_rows:,} rows, {size // 2**20:,} MB unpacked"
                raise refusal(message, f"Split it into files of under {limits.MOST_ROWS:,} rows")
            line = 1
            yield Row(line, [name.strip() for name in file.schema_arrow.names])
            for batch in file.iter_batches(batch_size=4096):
                for cells in zip(*(_cells(arrow, c) for c in batch.columns), strict=True):
                    line += 1
                    if any(cells):
                        yield Row(line, list(cells))
    except (arrow.ArrowException, OSError, ValueError, OverflowError) as error:
        message = f"is not a readable Parquet file: {error!s:.100}"
        raise refusal(message, "Export it again") from None


def _cells(arrow: Any, column: Any) -> list[str]:
    if arrow.types.is_float32(column.type):  # by its own digits: 0.1, not 0.100000001490116
        column = column.cast(arrow.string()).cast(arrow.float64())
    # pandas writes a missing number as NaN.
    return [
        "" if isinstance(value, float) and math.isnan(value) else cell_of(value)
        for value in column.to_pylist()
    ]
