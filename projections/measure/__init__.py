"""From a group's history to its movements, one period at a time."""
