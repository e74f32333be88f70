import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

from tests.gl.books import lines
from tests.support import hledger

PAGE = Path(__file__).resolve().parents[2] / "docs/guides/general-ledger.md"


def blocks(language):
    return "".join(re.findall(f"```{language}\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL))


def test_the_pages_commands_run():
    folders = Path(sys.executable).parent, Path(hledger.program()).parent, os.environ["PATH"]
    environment = os.environ | hledger.UTF8 | {"PATH": os.pathsep.join(map(str, folders))}
    command = ["bash", "-euo", "pipefail", "-c", blocks("sh")]
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    assert "compared at 2022-03-31: none differ" in done.stdout
    assert "The entries of line S202203-" in done.stdout
    assert "[companies]" not in done.stderr
    with zipfile.ZipFile("GlInterface.zip") as archive:
        assert "4110" in {line[2] for line in lines("oracle", archive.read("GlInterface.csv"))}

    done = subprocess.run([sys.executable, "-c", blocks("python")], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "ifrs17-2022-03-31-demo-life-EUR" in done.stdout
