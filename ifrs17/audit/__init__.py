"""The audit pack: a ZIP archive, as docs/reference/stored-formats.md sets it out."""
