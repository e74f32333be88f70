from collections import Counter
from contextlib import ExitStack
from itertools import count

import pytest

from tests.reliability import scale
from tests.reliability.servers import OwnServer
from tests.support import postgres

pytest.register_assert_rewrite("tests.reliability.writes")


@pytest.fixture(params=["sqlite", "postgres"])
def new_db(request, tmp_path):
    """Gives the address of another empty database at each call."""
    if request.param == "sqlite":
        numbers = count()
        yield lambda: str(tmp_path / f"ledger {next(numbers)}.db")
        return
    server = request.getfixturevalue("postgres_server")
    with ExitStack() as stack:
        yield lambda: stack.enter_context(postgres.database(server))


@pytest.fixture(scope="module")
def own_server(postgres_server):
    """One that may be crashed. The shared server comes first, as it installs the programs."""
    binaries = postgres._find_binaries() or postgres.CONDA_PREFIX / "bin"
    if not (binaries / "initdb").exists():
        pytest.skip("needs Postgres's own programs, to start a server that it may crash")
    with OwnServer(binaries) as server:
        yield server


@pytest.fixture
def tally(request):
    """What a test tried, by outcome. scripts/soak prints the sums."""
    counts = Counter()
    yield counts
    scale.record(request.node.originalname, counts)
