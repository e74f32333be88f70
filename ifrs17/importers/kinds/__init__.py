"""One module for each kind of file: each turns a table's rows into events."""
