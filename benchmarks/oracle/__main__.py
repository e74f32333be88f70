"""Plays the same inputs on a pinned commit and on the working tree, and compares the answers."""

import argparse
import json
import os
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from benchmarks.oracle import PINNED_COMMIT
from benchmarks.oracle.differences import counts, first_difference
from benchmarks.oracle.inputs import Absent, Input, inputs
from benchmarks.oracle.sides import Commit, Tree, Unusable

ROOT = Path(__file__).resolve().parents[2]


def _seeds(text: str) -> range:
    return range(*map(int, text.split(":", 1)))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("scripts/oracle", description=__doc__)
    caches = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    add = parser.add_argument
    add("names", nargs="*", metavar="INPUT", help="Such as demo, history/closed/7 or schedule-p.")
    add("--commit", default=PINNED_COMMIT, metavar="REV", help="Default: the pinned commit.")
    add("--seeds", type=_seeds, default="0:50", metavar="FROM:TO", help="Default: 0:50.")
    add("--scale", type=float, default=0.001, help="Of the benchmark's book. Default: 0.001.")
    add("--shared", type=Path, default=ROOT.parent / "shared", help="Default: ../shared.")
    add("--cache", type=Path, default=caches / "ifrs17-oracle", help="Default: %(default)s.")
    add("--processes", type=int, default=os.cpu_count(), help="Default: one for each core.")
    add("--steps", action="store_true", help="Print the inputs' steps as JSON, and play nothing.")
    return parser


def _is_under(name: str, start: str) -> bool:
    return f"{name}/".startswith(f"{start.rstrip('/')}/")


def _judge(oracle: Commit, tree: Tree, make: Callable[[], Input]) -> tuple[str, str, Counter[str]]:
    """The verdict, its reason, and how much was compared."""
    try:
        given = make()
    except Absent as absent:
        return "skipped", f"It is skipped, because {absent}.", Counter()
    expected = oracle.answers(given)
    difference = first_difference(given.steps, expected, tree.answers(given))
    return "different" if difference else "the same", difference or "", counts(expected)


def _compare(chosen: dict[str, Callable[[], Input]], given: argparse.Namespace, root: Path) -> int:
    verdicts, compared = Counter(), Counter()
    with ExitStack() as players, ExitStack() as stack:
        oracle = Commit(root, given.commit, given.cache, players)
        pool = ThreadPoolExecutor(given.processes)
        stack.callback(pool.shutdown, cancel_futures=True)
        judged = pool.map(partial(_judge, oracle, Tree(ROOT, players)), chosen.values())
        for name, (verdict, reason, count) in zip(chosen, judged, strict=True):
            if reason:
                print(f"{name}: {reason}", flush=True)
            verdicts[verdict] += 1
            compared.update(count)
    tally = ", ".join(f"{verdicts[each]:,} {each}" for each in ("the same", "different", "skipped"))
    print(f"Inputs against {oracle.name[:12]}: {tally}.")
    if compared:
        print(f"They hold {', '.join(f'{n:,} {kind}' for kind, n in sorted(compared.items()))}.")
    return 1 if verdicts["different"] else 0


def main(arguments: Sequence[str] | None = None, repository: Path = ROOT) -> int:
    parser = _parser()
    given = parser.parse_args(arguments)
    if given.processes < 1 or not given.scale > 0:
        parser.error("give --processes and --scale above zero")
    chosen = dict(inputs(given.seeds, given.scale, given.shared.resolve()))
    for start in given.names:
        if not any(_is_under(name, start) for name in chosen):
            parser.error(f"there is no input {start!r}. A history's seed must be among --seeds")
    if given.names:
        chosen = {n: m for n, m in chosen.items() if any(_is_under(n, s) for s in given.names)}
    try:
        if not given.steps:
            return _compare(chosen, given, repository)
        for make in chosen.values():
            print(*map(json.dumps, make().steps), sep="\n")
    except (Absent, Unusable) as error:
        print(f"The comparison cannot be made: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
