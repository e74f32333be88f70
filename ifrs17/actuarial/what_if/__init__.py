"""Copies of a history, given shocks or future events, for the engine to measure. None is stored."""
