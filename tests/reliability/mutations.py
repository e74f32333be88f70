"""Breaks the formulas one at a time in a copy of the tree. The measurement tests must notice.

Run it as `python -m tests.reliability.mutations [WORD...]`, for those whose names hold a word.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
COPIED = ("ifrs17", "ledger", "projections", "tests", "examples")


class Mutation(NamedTuple):
    """`first` is the test file most likely to notice, which only saves time."""

    name: str
    module: str
    right: str
    wrong: str
    first: str


# fmt: off
MUTATIONS = [
    Mutation("CSM accretes at current rates", "margin",
             "if own else self._context.locked", "if own else self._context.current", "rates"),
    Mutation("CSM interest has the wrong sign", "margin",
             "self._interest += self.csm * (growth - 1)\n        self.csm *= growth",
             "self._interest -= self.csm * (growth - 1)\n        self.csm *= 2 - growth", "margin"),
    Mutation("a variable fee CSM accretes", "margin",
             "if not self.csm or self._variable_fee:", "if not self.csm:", "participation"),
    Mutation("a treaty's CSM stops at nil", "margin",
             "if self._held:\n            self.csm -= cost", "if False:\n            pass",
             "treaties"),
    Mutation("units provided are left out of the total", "margin",
             "self.current / (self.current + self.future)", "min(self.current / self.future, 1)",
             "margin"),
    Mutation("units are discounted at current rates", "margin",
             'context.current if context.group.model == "vfa" else context.locked',
             "context.current", "distinctions"),
    Mutation("variable fee units are discounted at locked-in rates", "margin",
             'context.current if context.group.model == "vfa" else context.locked',
             "context.locked", "distinctions"),
    Mutation("a change that exhausts the CSM is all locked-in", "margin",
             "1 if locked <= max(self.csm, 0) else self.csm / locked", "1", "loss_component"),
    Mutation("the CSM is released before changes in estimates", "general_model",
             "        for run in self.runs:  # 44(c)\n",
             "        margin.release(units)\n        units.share = float(units.share == 1)\n"
             "        for run in self.runs:\n", "margin"),
    Mutation("changes adjust the CSM at current rates", "general_model",
             "locked = present_value(net, context.locked, time, context.years)",
             "locked = current", "rates"),
    Mutation("the risk adjustment always has finance", "general_model",
             "if self.context.policy.risk_adjustment_finance:", "if True:", "policy_values"),
    Mutation("the loss component takes no expenses", "loss_component",
             '"expected_expenses": -float(released[Kind.EXPENSE])', '"expected_expenses": 0.0',
             "distinctions"),
    Mutation("the loss component takes no finance", "loss_component",
             "float(change[kinds].sum())", "0.0", "loss_component"),
    Mutation("locked-in rates are never weighted", "locked_in",
             '(method == "weighted_average")', "0", "rates"),
    Mutation("cover is earned a day late", "earning",
             "(day - starts + 1) / np.maximum(ends - starts + 1, 1)",
             "(day - starts) / np.maximum(ends - starts, 1)", "premium_allocation"),
    Mutation("24ths start with the month", "earning",
             "month_of(starts)) - 0.5", "month_of(starts))", "premium_allocation"),
    Mutation("flows are discounted from when due, not when paid", "valuation",
             "years[rows.pay]", "years[rows.due]", "incurred_claims"),
    Mutation("PAA claims are always discounted", "incurred_claims",
             'group.model != "paa" or context.policy.paa_discount_claims', "True",
             "distinctions"),
    Mutation("59(b) also stops discounting outside the PAA", "incurred_claims",
             'group.model != "paa" or context.policy.paa_discount_claims',
             "context.policy.paa_discount_claims", "distinctions"),
    Mutation("PAA claims lock in the group's rates", "incurred_claims",
             "return self.curve.at_each(rows.due, self.context.years)",
             "return self.context.locked", "incurred_claims"),
    Mutation("claims close on the opening curve", "incurred_claims",
             "self.curve.at(context.period.closes, context.years)",
             "self.curve.at(context.period.opens, context.years)", "incurred_claims"),
    Mutation("OCI on claims leaves out the risk adjustment", "incurred_claims",
             "risk(change) * with_risk", "0 * with_risk", "distinctions"),
    Mutation("OCI on coverage leaves out the risk adjustment", "oci",
             "gap += (risk(current) - risk(locked)) * policy.risk_adjustment_finance", "pass",
             "rates"),
    Mutation("PAA financing is at current rates", "premium_allocation",
             "context.locked if financed", "context.current if financed", "premium_allocation"),
    Mutation("a hedged return is added to the fee", "variable_fee",
             "earned -= sum(", "earned += sum(", "policy_values"),
    Mutation("finance between valuations is forgotten", "variable_fee",
             "return VariableFee(finance)", "return VariableFee()", "participation"),
]
# fmt: on


def first_failure(tree, first=""):
    files = sorted((tree / "tests/measurement").glob("test_*.py"))
    files.sort(key=lambda file: file.stem != f"test_{first}")
    command = [sys.executable, "-B", "-m", "pytest", "-xq", "--tb=no", "-p", "no:cacheprovider"]
    command += [*files, "tests/test_examples.py"]
    run = subprocess.run(command, cwd=tree, capture_output=True, text=True, check=False)
    if run.returncode not in (0, 1):
        sys.exit(f"The tests did not run:\n{run.stdout}{run.stderr}")
    failed = [line.split()[1] for line in run.stdout.splitlines() if line.startswith("FAILED")]
    return failed[0] if run.returncode else None


def main(words):
    chosen = [m for m in MUTATIONS if not words or any(word in m.name for word in words)]
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        tree = Path(folder)
        for name in COPIED:
            shutil.copytree(ROOT / name, tree / name)
        shutil.copy(ROOT / "pyproject.toml", tree)
        if failure := first_failure(tree):
            sys.exit(f"{failure} fails with nothing broken.")
        for mutation in chosen:
            path = tree / f"projections/measure/{mutation.module}.py"
            source = path.read_text()
            if source.count(mutation.right) != 1:
                failure, verdict = None, "NOT APPLIED: its line has changed"
            else:
                path.write_text(source.replace(mutation.right, mutation.wrong))
                failure, verdict = first_failure(tree, mutation.first), "UNNOTICED"
                path.write_text(source)
            missed += failure is None
            print(f"{mutation.name}: {failure or verdict}", flush=True)
    print(f"{len(chosen) - missed} of {len(chosen)} broken formulas were noticed.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
