"""Premiums and acquisition costs as they are settled, and the asset for those paid early."""

import math
from collections import defaultdict

import numpy as np

from projections.basis.amounts import Payments, exact_sum
from projections.basis.columns import by_key
from projections.basis.flows import Kind
from projections.contracts.group import AssetChange
from projections.contracts.logs import CASH_STEPS
from projections.measure.context import Context


def expenses_acquisition(context: Context) -> bool:
    return context.group.model == "paa" and context.policy.paa_acquisition == "expense"


def book_cash(context: Context, component: str) -> float:
    """Gives the net inflow, less what is kept of it for contracts never recognised."""
    cash, net = context.group.cash.rows, -_book_kept(context, component)
    if not cash.has_any(context.period):
        return net
    cash = cash.within(context.period)
    cash = cash[cash.kind != Kind.EXPENSE]
    for code, places in sorted(by_key(cash.step), key=lambda found: found[1][0]):
        step, settled = CASH_STEPS[code], cash[places]
        amounts = settled.amount.negated(settled.kind != Kind.PREMIUM)
        amount, causes = float(amounts.total()), (settled.seq,)
        if step == "acquisition_derecognised":
            context.sheet.add(step, component, amount, causes)
        else:
            context.sheet.add_cash(step, component, Payments(settled.day, amounts), causes)
        context.scale += float(np.abs(amounts.value).sum())
        net += amount
    return net


def _book_kept(context: Context, component: str) -> float:
    """No premium was expected of such a contract, so what is not returned is a variance."""
    kept, total = context.group.kept.within(context.period), 0.0
    for step in dict.fromkeys(each.step for each in kept):
        own = [each for each in kept if each.step == step]
        amount = math.fsum(each.amount for each in own)
        if abs(amount) > 1e-13 * sum(abs(each.amount) for each in own):
            causes, detail = ([each.seq for each in own],), "ended before recognition"
            context.sheet.add(step, component, -amount, causes, detail, less_kept=amount)
            total += amount
    return total


def roll_acquisition_asset(context: Context, opening: float) -> float:
    """28B-28F. Gives the closing balance, negative as an asset is."""
    timeline, sheet = context.group.acquisition_asset, context.sheet
    if not timeline.days:
        return 0.0
    by_step: dict[str, list[AssetChange]] = defaultdict(list)
    for change in timeline.within(context.period):
        by_step[change.step].append(change)
    balance = opening
    for step, changes in by_step.items():
        payments = [(change.day, change.amount.copy_negate()) for change in changes]
        causes = ([change.seq for change in changes],)
        amount = float(exact_sum(amount for _, amount in payments))
        if step == "acquisition_paid":
            sheet.add_cash(step, "acquisition_asset", Payments.of(payments), causes)
        elif step == "acquisition_derecognised" or not expenses_acquisition(context):
            sheet.add(step, "acquisition_asset", amount, causes)
        else:
            continue
        balance += amount
    to_date = timeline.through(context.period.closes)
    if expenses_acquisition(context):
        # No asset is recognised (28B), and what enters the LRC has been expensed already.
        sheet.add(
            "acquisition_expensed", "acquisition_asset", -balance, ([c.seq for c in to_date],)
        )
        return 0.0
    closing = -float(exact_sum(change.amount for change in to_date))
    if not opening and abs(closing - balance) > 1e-9 * (1 + abs(closing)):
        # Expensed under an earlier period's policy, and an asset again under this one's.
        causes = ([change.seq for change in to_date],)
        sheet.add("acquisition_expensed", "acquisition_asset", closing - balance, causes)
    return closing
