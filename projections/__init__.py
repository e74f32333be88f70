"""What it means: pure functions from events and policy to movements, postings and reports."""
