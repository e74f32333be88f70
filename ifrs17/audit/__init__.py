"""The audit pack: a ZIP archive, as docs/audit.md sets it out."""
