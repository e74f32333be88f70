"""An event-sourced IFRS 17 sub-ledger."""
