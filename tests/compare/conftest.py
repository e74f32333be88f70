from tests.cli.conftest import _in_an_empty_folder, load, run
from tests.closing.conftest import memory

__all__ = ["_in_an_empty_folder", "load", "memory", "run"]
