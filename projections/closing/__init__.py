"""Closes, catch-ups, snapshots and the checks at the door."""
