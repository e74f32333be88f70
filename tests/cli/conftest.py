import csv
import io
from typing import NamedTuple

import pytest

from ifrs17.cli import main
from tests.cli import books


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.status == 0, self.err
        return list(csv.DictReader(io.StringIO(self.out, newline="")))

    def column(self, name):
        return [row[name] for row in self.rows]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("IFRS17_DB", raising=False)


@pytest.fixture
def run(capsys):
    """The command's own entry point, in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Result(stopped.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def load(run, tmp_path):
    def load(events, *arguments):
        result = run("append", books.write(tmp_path / "events.jsonl", events), *arguments)
        assert result.status == 0, result.err
        return result

    return load
