"""A mistake and its reversal, and the controller's manual adjustments."""

from tests.support.histories.dates import days


def make_a_mistake(story):
    if story.chance(0.3):
        contract, name = story.contracts[0], story.name("slip")
        date = contract.in_force
        story.add("expense_paid", date, id=name, contract=contract.name, amount="987654")
        story.add("event_reversed", date, event=name, reason="Keyed twice")


def adjust_by_hand(story, members):
    """Each adjustment is taken back: in the next period, or by another."""
    contract = members[0]
    if contract.portfolio.held or story.chance(0.85):
        return
    date, reverses = story.day(contract.in_force, contract.end), story.chance(0.5)
    amount = story.money(contract.size, contract.portfolio.currency, 0.05, 0.1)
    fields = {"group": contract.group, "component": "lic_ra", "account": "past_service_changes"}
    story.add("adjustment_posted", date, **fields, amount=amount, reverses=reverses, reason="Storm")
    if not reverses:
        date += days(story.randint(1, 300))
        story.add("adjustment_posted", date, **fields, amount=f"-{amount}", reason="Calm")
