"""The journal: an append-only, hash-chained table of events in Postgres or SQLite."""
