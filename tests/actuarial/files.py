"""Small inputs for the actuarial tools."""

from pathlib import Path


def write(name, *lines):
    Path(name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return name


def triangle(rows, name="paid.csv", heading="cumulative paid"):
    cells = [
        f"{2020 + origin},{2020 + origin + age},{amount}"
        for origin, row in enumerate(rows)
        for age, amount in enumerate(row)
    ]
    return write(name, f"origin,development,{heading}", *cells)


# Factors 2, 1.25 and 1.1. The reserves are 0, 26, 75 and 175.
SMALL = [[100, 180, 240, 264], [100, 220, 260], [100, 200], [100]]


def column(result, table, name):
    return [row[name] for row in result.step(table).records()]
