"""The two sides of the comparison: a tree in its own processes, and a commit with its cache."""

import gzip
import hashlib
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import threading
from contextlib import ExitStack, suppress
from importlib.metadata import version
from pathlib import Path

from benchmarks.oracle.inputs import Input

PLAYER = Path(__file__).with_name("player.py")


class Unusable(Exception):
    """A side could not be run at all."""


class Tree:
    """Each thread has a player of its own, which is started when it is first wanted."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self._folder, self._stack, self._own = folder, stack, threading.local()

    def answers(self, given: Input) -> list[dict]:
        if not hasattr(self._own, "player"):
            self._own.player = self._start()
        player = self._own.player
        with suppress(BrokenPipeError):
            player.stdin.write(json.dumps(given.steps) + "\n")
            player.stdin.flush()
        if not (line := player.stdout.readline()):
            raise Unusable(f"The ledger in {self._folder} stopped with status {player.wait()}.")
        return json.loads(line)

    def _start(self) -> subprocess.Popen:
        player = subprocess.Popen(
            [sys.executable, "-P", PLAYER, self._folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONPATH": str(self._folder)},
        )
        # It ends when its input is closed.
        self._stack.callback(player.communicate)
        return player


class Commit:
    """Its files are unpacked into a temporary folder, and run only for an input that is new."""

    def __init__(self, repository: Path, revision: str, cache: Path, stack: ExitStack) -> None:
        self.name = _git(repository, "rev-parse", "--verify", f"{revision}^{{commit}}").decode()[
            :40
        ]
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ifrs17-oracle-")))
        with tarfile.open(fileobj=io.BytesIO(_git(repository, "archive", self.name))) as archive:
            archive.extractall(folder, filter="data")
        self._tree, self._cache = Tree(folder, stack), cache / self.name
        self._cache.mkdir(parents=True, exist_ok=True)
        self._means = PLAYER.read_bytes() + f"{version('numpy')} {version('pandas')}".encode()

    def answers(self, given: Input) -> list[dict]:
        digest = hashlib.sha256(self._means + json.dumps(given.steps).encode())
        for file in given.files:
            digest.update(file.read_bytes())
        kept = self._cache / f"{digest.hexdigest()}.json.gz"
        if kept.exists():
            return json.loads(gzip.decompress(kept.read_bytes()))
        answers = self._tree.answers(given)
        # A failure may come from the machine, such as a lack of memory, so it is not kept.
        if not any(answer["failure"] for answer in answers):
            with tempfile.NamedTemporaryFile(dir=self._cache, delete=False) as partial:
                partial.write(gzip.compress(json.dumps(answers).encode(), 3))
            os.replace(partial.name, kept)
        return answers


def _git(repository: Path, *arguments: str) -> bytes:
    done = subprocess.run(["git", "-C", repository, *arguments], capture_output=True)
    if done.returncode:
        raise Unusable(f"git {' '.join(arguments)} failed: {done.stderr.decode().strip()}")
    return done.stdout
