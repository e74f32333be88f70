"""Feeding a general ledger: the chart of accounts, batches, file formats and reconciliation."""

import re

# A summary line's id has 18 characters, which is all that SAP's assignment field holds.
SUMMARY_ID = re.compile(r"S(\d{4})(\d\d)-[0-9a-f]{10}", re.ASCII | re.IGNORECASE)
