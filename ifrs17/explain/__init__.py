"""The audit trail: from an entry or a figure to its formula, its policy and its events."""
