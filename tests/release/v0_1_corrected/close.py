"""Wrote `journal.sqlite` and `reports.csv`, under version 0.1. The tests only call `reports`."""

import json
import warnings
from pathlib import Path

import ifrs17

HERE = Path(__file__).parent
CLOSED = "2022-12-31"
NAMES = (
    *("financial-position", "profit-or-loss", "coverage-and-claims", "components", "revenue"),
    *("acquisition-asset", "new-business", "csm-release", "finance", "transition"),
    *("claims-development", "maturity"),
)
KEYS = ["period_end", "entity", "currency", "kind", "part", "line", "column", "amount"]


def reports(ledger, through=CLOSED):
    """Each figure of the closed years that is not nil, as posted and in Swiss francs."""
    lines = []
    for currency in (None, "CHF"):
        for name in NAMES:
            rows = ledger.report(name, through=through, currency=currency)
            rows = rows[(rows.period_end <= CLOSED) & (rows.amount != 0) & (rows.role != "total")]
            text = rows[KEYS].to_csv(index=False, header=False)
            lines += [f"{name},{line}" for line in text.splitlines()]
    return lines


if __name__ == "__main__":
    from ifrs17 import close_run  # only version 0.1 has it

    warnings.simplefilter("ignore", ifrs17.LedgerWarning)
    close_run.SNAPSHOT_FROM = 0
    policy = {"paa_acquisition": "expense"}
    with ifrs17.Ledger(HERE / "journal.sqlite") as ledger:
        ledger.append([*map(json.loads, (HERE / "events.jsonl").open())], actor="clerk")
        ledger.close("2021-06-30", actor="controller")
        ledger.append(
            [{"type": "policy_adopted", "date": "2021-07-01", "policy": policy}], actor="clerk"
        )
        ledger.close(CLOSED, actor="controller")
        (HERE / "reports.csv").write_text("\n".join(reports(ledger)) + "\n")
