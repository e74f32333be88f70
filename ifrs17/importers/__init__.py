"""Readers that turn other people's files into events. None of them touches the journal."""
