"""A period's files, loaded on the server by the recipe that it was started with."""
