"""Days, curves, cash flows, policy and movements, which every stage uses."""
