"""Every parser gives a result or a refusal that says what to do: no traceback, and no hang."""

import hashlib
import io
import zipfile
from pathlib import Path

import pytest

import ifrs17
from tests.closing.support import FIRST_YEAR
from tests.reliability.damage import (
    as_lines,
    damaged,
    with_a_value_replaced,
    with_an_extreme_number,
)
from tests.reliability.scale import draws
from tests.support.books import Y1

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

EXAMPLES = sorted(Path(__file__).parents[2].glob("examples/*/events.jsonl"))


@pytest.fixture
def closed():
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append(FIRST_YEAR)
        ledger.close(Y1)
        yield ledger


def test_events(attempt):
    def appended_and_reported(path):
        with ifrs17.Ledger(":memory:") as ledger:
            ledger.append(path)
            ledger.pnl(through=2024, set={"period": "year"})

    samples = [data for path in EXAMPLES if len(data := path.read_bytes()) < 10_000]
    for draw in draws(120):
        damage = draw.choice([damaged, with_a_value_replaced, with_an_extreme_number])
        attempt("events.jsonl", damage(draw.choice(samples), draw), appended_and_reported)


def test_policies(attempt, closed):
    sound = b'period = "year"\nyear_end = "06-30"\npremium_variance = 0.5\npaa_financing = true\n'
    sound += b'\n[portfolio.P]\nfinance = "oci"\n'
    for draw in draws(60):
        attempt("policy.toml", damaged(sound, draw), lambda path: closed.pnl(policy=path))


def test_charts(attempt, closed):
    lines = [line for line in closed.chart().splitlines() if not line.startswith("#")]
    lines += ["[[rules]]", 'portfolio = ["P"]', 'dimensions = { team = "1" }']
    lines += ["[netsuite]", 'date_format = "M/D/YYYY"']

    def exported(path):
        closed.export("netsuite", Y1, chart=path, dry_run=True)

    for draw in draws(40):
        attempt("chart.toml", damaged("\n".join(lines).encode(), draw), exported)


def test_trial_balances(attempt, closed, tally):
    codes = [line.split('"')[1] for line in closed.chart().splitlines() if "{ code =" in line]
    rows = [f"{code},EUR,{n}.50,0" for n, code in enumerate(codes[:3])]
    sound = "\n".join(["account,currency,debit,credit", *rows]).encode()
    attempt("trial.csv", sound, closed.reconcile)
    assert tally.pop("accepted") == 1
    for draw in draws(30):
        attempt("trial.csv", damaged(sound, draw), closed.reconcile)


def test_audit_packs(attempt, closed, tmp_path):
    sound = closed.audit_pack(Y1, tmp_path / "sound.zip").path
    with zipfile.ZipFile(sound) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for draw in draws(40):
        data, chosen = io.BytesIO(), draw.choice([*members, None])
        with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, damaged(content, draw) if name == chosen else content)
        pack = data.getvalue() if chosen else damaged(sound.read_bytes(), draw)
        attempt("pack.zip", pack, ifrs17.verify_pack)


def test_dumps(attempt, closed, tmp_path):
    """With the checksum made good, or nothing would get past it."""
    dump = closed.dump(tmp_path / "sound")
    sound = b"".join(dump.path.read_bytes().splitlines(keepends=True)[:-1])

    def restored(path):
        with ifrs17.Ledger(":memory:") as ledger:
            assert ledger.restore(path).head_hash == dump.head_hash
            assert ledger.verify().ok
            assert ledger.pnl().equals(closed.pnl())

    for draw in draws(40):
        data = draw.choice([damaged, with_a_value_replaced])(sound, draw)
        attempt("dump", data + as_lines([{"sha256": hashlib.sha256(data).hexdigest()}]), restored)
