"""The audit pack: a ZIP archive, as docs/guides/audit.md sets it out."""
