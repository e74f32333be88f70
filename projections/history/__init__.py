"""From events to each group's history: its contracts, changes in estimates, cash and claims."""
