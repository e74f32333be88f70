"""From facts to each group's history: its contracts, their estimates, cash and claims."""
