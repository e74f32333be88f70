"""How much the random tests try: little by default, and more under scripts/soak."""

import json
import os
import random
from collections import Counter, defaultdict

SCALE = int(os.environ.get("IFRS17_SOAK", "1"))
SEED = int(os.environ.get("IFRS17_SOAK_SEED", "0"))


def draws(count):
    """Each has its seed printed, which pytest shows if the test then fails."""
    for number in range(count * SCALE):
        print(f"seed {SEED}, trial {number}")
        yield random.Random(f"{SEED} {number}")


def record(test, counts):
    if path := os.environ.get("IFRS17_SOAK_COUNTS"):
        with open(path, "a") as file:
            file.write(json.dumps([test, counts]) + "\n")


def print_counts():
    sums = defaultdict(Counter)
    with open(os.environ["IFRS17_SOAK_COUNTS"]) as file:
        for test, counts in map(json.loads, file):
            sums[test].update(counts)
    for test, counts in sorted(sums.items()):
        print(f"{test}: {', '.join(f'{n:,} {what}' for what, n in sorted(counts.items()))}")


if __name__ == "__main__":
    print_counts()
