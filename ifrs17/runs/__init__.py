"""Reports, closes and verification over a whole journal, here or on workers."""
