"""Feeding a general ledger: the chart of accounts, batches, file formats and reconciliation."""
