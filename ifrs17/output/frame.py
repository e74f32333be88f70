"""A table as a DataFrame, with the same column types whether or not it has rows."""

import pandas as pd

from projections.reporting.table import Table

# Seconds, since nanoseconds end in 2262 and cover may not.
_DTYPES = {"text": "str", "date": "datetime64[s]", "number": "float64", "count": "int64"}


def frame_of(table: Table, *, exact: bool) -> pd.DataFrame:
    dtypes = _DTYPES | {"money": "object" if exact else "float64"}
    columns = {}
    for index, column in enumerate(table.columns):
        cells = [row[index] for row in table.rows]
        dtype = "Int64" if column.kind == "count" and None in cells else dtypes[column.kind]
        columns[column.name] = pd.Series(cells, dtype=dtype)
    return pd.DataFrame(columns)
