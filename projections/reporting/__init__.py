"""Reports, disclosures and comparisons, drawn from the entries."""
