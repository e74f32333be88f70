"""The official books beside alternatives: another policy, restated, or as known at another time."""
