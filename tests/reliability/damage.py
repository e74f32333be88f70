"""Random damage to a file that is sound."""

import json
import re

ODD = [
    *("", " ", "-", "0", "-0", "-1", "1e999", "1e-999", "9" * 40, "0." + "1" * 60, "NaN", "inf"),
    *("0000-01-01", "0001-01-01", "9999-12-31", "2021-02-30", "1899-12-31", "31/12/2021", "2199"),
    *(
        "=1+1",
        "%",
        "100%",
        "1,234",
        "(5)",
        "١٢",
        "²",
        "\0",
        "\ud800",
        "\ufeff",
        '"',
        "\n",
        "x" * 5000,
    ),
    *("true", "null", "[]", "{}", "[[[[[[", "*"),
]
VALUES = [*ODD, None, True, -1, 0, 0.5, 10**30, 1e308, [], [[]], [None], {}, {"": {}}, [0] * 2000]
_NUMBER = re.compile(rb"\d+(?:\.\d+)?")
_TOKEN = re.compile(rb"[\w.%-]+")


def damaged(data, draw):
    for _ in range(draw.choice([1, 1, 1, 2, 5])):
        how = draw.choice([*[_token] * 4, *[with_a_digit_changed] * 2, _bytes, _lines])
        data = how(data or b"0", draw)
    return data


def with_a_digit_changed(data, draw):
    """This often leaves a file valid. Every copy of the number changes, so they still agree."""
    old = draw.choice(_NUMBER.findall(data) or [b"0"])
    at = draw.choice([found.start() for found in re.finditer(rb"\d", old)])
    new = old[:at] + b"%d" % draw.randrange(10) + old[at + 1 :]
    return _NUMBER.sub(lambda found: new if found[0] == old else found[0], data)


def _token(data, draw):
    tokens = list(_TOKEN.finditer(data))
    if not tokens:
        return data
    old = draw.choice(tokens)
    odd = draw.choice(ODD).encode("utf-8", "surrogatepass")
    return data[: old.start()] + draw.choice([odd, odd, draw.choice(tokens)[0]]) + data[old.end() :]


def _bytes(data, draw):
    at, size = draw.randrange(len(data)), draw.choice([0, 1, 1, 8, len(data)])
    return data[:at] + draw.randbytes(draw.choice([0, 1, 1, 4])) + data[at + size :]


def _lines(data, draw):
    lines = data.splitlines(keepends=True)
    moved = draw.choice(lines)
    if draw.random() < 0.6:
        lines.remove(moved)
    if draw.random() < 0.6:
        lines.insert(draw.randint(0, len(lines)), moved)
    return b"".join(lines)


def with_a_value_replaced(data, draw):
    """Still JSON Lines, so that it gets past the syntax."""
    lines = [json.loads(line) for line in data.splitlines() if line.strip()]
    holder = draw.choice(lines)
    while True:
        key = draw.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not (holder[key] and isinstance(holder[key], dict | list) and draw.random() < 0.8):
            break
        holder = holder[key]
    holder[key] = draw.choice(VALUES)
    return as_lines(lines)


def with_an_extreme_number(data, draw):
    """Mostly valid, so that it reaches the measurement."""
    old = draw.choice(list(re.finditer(rb'(?<=[":\[, ])-?\d+(\.\d+)?(?=["\],}])', data)))
    new = draw.choice([b"0", b"1", b"-1", b"-0.99", b"0.000001", b"99", b"999999999999.99"])
    return data[: old.start()] + new + data[old.end() :]


def as_lines(values):
    return b"".join(json.dumps(value, separators=(",", ":")).encode() + b"\n" for value in values)
