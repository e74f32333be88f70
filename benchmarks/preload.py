"""Imports the ledger into the process from which measurements fork, so none times an import."""

import gc
import importlib
import pkgutil

import alembic.operations  # noqa: F401
import pandas  # noqa: F401
import sqlalchemy.dialects.postgresql.psycopg  # noqa: F401

_LEFT_OUT = ("web", "migrations", "__main__")


def _import_all(name: str) -> None:
    module = importlib.import_module(name)
    for found in pkgutil.iter_modules(getattr(module, "__path__", ())):
        if found.name not in _LEFT_OUT:
            _import_all(f"{name}.{found.name}")


for package in ("ledger", "projections", "ifrs17"):
    _import_all(package)
importlib.import_module("benchmarks.rows")
# A collection in a forked process would otherwise copy every page that these imports fill.
gc.freeze()
