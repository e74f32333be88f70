"""The server: a thin layer over the Python API. Only `serve` imports its web libraries."""
