"""Every parser gives a result or a refusal that says what to do: no traceback, and no hang."""

import hashlib
import io
import zipfile
from collections import Counter
from pathlib import Path

import pytest

import ifrs17
from ledger.problems import Problem
from tests.closing.support import FIRST_YEAR
from tests.reliability import fuzzing
from tests.reliability.damage import (
    as_lines,
    damaged,
    with_a_value_replaced,
    with_an_extreme_number,
)
from tests.support.books import Y1

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

EXAMPLES = sorted(Path(__file__).parents[2].glob("examples/*/events.jsonl"))


@pytest.fixture
def closed():
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append(FIRST_YEAR)
        ledger.close(Y1)
        yield ledger


def test_events(fuzz):
    def appended_and_reported(path):
        with ifrs17.Ledger(":memory:") as ledger:
            ledger.append(path)
            ledger.pnl(through=2024, set={"period": "year"})

    samples = [data for path in EXAMPLES if len(data := path.read_bytes()) < 10_000]

    def damage(_, draw):
        how = draw.choice([damaged, with_a_value_replaced, with_an_extreme_number])
        return how(draw.choice(samples), draw)

    fuzz("events.jsonl", samples[0], appended_and_reported, 120, damage)


def test_policies(fuzz, closed):
    sound = b'period = "year"\nyear_end = "06-30"\npremium_variance = 0.5\npaa_financing = true\n'
    sound += b'\n[portfolio.P]\nfinance = "oci"\n'
    fuzz("policy.toml", sound, lambda path: closed.pnl(policy=path), 60)


def test_charts(fuzz, closed):
    lines = [line for line in closed.chart().splitlines() if not line.startswith("#")]
    lines += ["[[rules]]", 'portfolio = ["P"]', 'dimensions = { team = "1" }']
    lines += ["[netsuite]", 'date_format = "M/D/YYYY"']

    def exported(path):
        closed.export("netsuite", Y1, chart=path, dry_run=True)

    fuzz("chart.toml", "\n".join(lines).encode(), exported, 40)


def test_trial_balances(fuzz, closed):
    codes = [line.split('"')[1] for line in closed.chart().splitlines() if "{ code =" in line]
    rows = [f"{code},EUR,{n}.50,0" for n, code in enumerate(codes[:3])]
    sound = "\n".join(["account,currency,debit,credit", *rows]).encode()
    fuzz("trial.csv", sound, closed.reconcile, 30)


def test_audit_packs(fuzz, closed, tmp_path):
    sound = closed.audit_pack(Y1, tmp_path / "sound.zip").path
    with zipfile.ZipFile(sound) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}

    def damage(whole, draw):
        data, chosen = io.BytesIO(), draw.choice([*members, None])
        with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, damaged(content, draw) if name == chosen else content)
        return data.getvalue() if chosen else damaged(whole, draw)

    fuzz("pack.zip", sound.read_bytes(), ifrs17.verify_pack, 40, damage)


def test_dumps(fuzz, closed, tmp_path):
    """With the checksum made good, or nothing would get past it."""
    dump = closed.dump(tmp_path / "sound")
    sound = b"".join(dump.path.read_bytes().splitlines(keepends=True)[:-1])

    def restored(path):
        with ifrs17.Ledger(":memory:") as ledger:
            assert ledger.restore(path).head_hash == dump.head_hash
            assert ledger.verify().ok
            assert ledger.pnl().equals(closed.pnl())

    def sealed(data):
        return data + as_lines([{"sha256": hashlib.sha256(data).hexdigest()}])

    def damage(_, draw):
        return sealed(draw.choice([damaged, with_a_value_replaced])(sound, draw))

    # The hash chain is meant to refuse every change, so only the sound dump has to be accepted.
    fuzz("dump", sealed(sound), restored, 40, damage, accepted=0)


@pytest.mark.parametrize(
    ("taken", "error"), [(None, "the sound file is refused"), (b"a,1", "0 of .* were accepted")]
)
def test_a_reader_that_refuses_everything_does_not_pass(taken, error, tmp_path):
    def read(path):
        if path.read_bytes() != taken:
            raise ifrs17.Refused(Problem("is wrong", "Mend it"))

    with pytest.raises((AssertionError, pytest.fail.Exception), match=error):
        fuzzing.fuzz(tmp_path, Counter(), "table.csv", b"a,1", read, 8)
