"""Installed as users would, in a clean environment outside the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("installation")]


def run(*command, cwd, check=True):
    names = ("PYTHONPATH", "VIRTUAL_ENV", "IFRS17_DB")
    env = {name: value for name, value in os.environ.items() if name not in names}
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=env, capture_output=True, text=True)
    assert not (check and done.returncode), done.stderr
    return done


@pytest.fixture(scope="module")
def uv():
    """`scripts/setup` leaves one in either place."""
    return shutil.which("uv") or ROOT / ".tools/uv/bin/uv"


@pytest.fixture(scope="module")
def wheel(uv, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(uv, "build", "--wheel", "--out-dir", folder, ROOT, cwd=folder)
    return next(folder.glob("*.whl"))


def installed(uv, source, folder):
    run(uv, "venv", "--python", sys.executable, folder / "env", cwd=folder)
    run(uv, "pip", "install", "--compile-bytecode", "--python", folder / "env", source, cwd=folder)
    return folder / "env/bin/ifrs17"


def test_the_wheel_holds_every_file_of_the_packages(wheel):
    tracked = run("git", "ls-files", "ifrs17", "ledger", "projections", cwd=ROOT).stdout.split()
    tracked += [
        f"ifrs17/{n}" for n in run("git", "ls-files", "migrations", cwd=ROOT).stdout.split()
    ]
    names = set(zipfile.ZipFile(wheel).namelist())
    assert {"ifrs17/py.typed", "ifrs17/web/static/ledger.css", *tracked} <= names
    assert not any(name.startswith("migrations/") for name in names)
    assert any(name.endswith("licenses/LICENSE") for name in names)


def test_the_demo_runs_from_the_wheel_and_a_missing_extra_is_named(uv, wheel, tmp_path):
    command = installed(uv, wheel, tmp_path)
    assert "Insurance revenue" in run(command, "demo", cwd=tmp_path).stdout
    assert run(command, "--version", cwd=tmp_path).stdout.startswith("ifrs17 ")
    (tmp_path / "premiums.parquet").write_bytes(b"PAR1\0\0\0\0PAR1")
    arguments = "import", "premiums", "premiums.parquet", "--db", "demo.db"
    refused = run(command, *arguments, cwd=tmp_path, check=False)
    assert refused.returncode == 2
    assert "ifrs17-ledger[parquet]" in refused.stderr


def test_the_demo_runs_from_a_git_url(uv, tmp_path):
    source = tmp_path / "source"
    for name in run("git", "ls-files", "-co", "--exclude-standard", cwd=ROOT).stdout.splitlines():
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, source / name)
    who = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for arguments in (("init",), ("add", "."), (*who, "commit", "-m", "Copy")):
        run("git", *arguments, cwd=source)
    command = installed(uv, f"git+{source.as_uri()}", tmp_path)
    assert "Insurance revenue" in run(command, "demo", cwd=tmp_path).stdout
