"""Dumping a whole journal to one text file, and restoring it into an empty database."""
