"""The journal's events as typed columns. They are decoded once, and no policy bears on them."""
