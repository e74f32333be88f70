from collections import Counter
from contextlib import ExitStack
from functools import partial
from itertools import count

import pytest

from tests.reliability import fuzzing, scale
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
def own_server():
    """One that may be crashed, so it needs the programs even where there is a URL or Docker."""
    with ExitStack() as stack:
        try:
            binaries = postgres._find_binaries() or postgres._install()
            server = stack.enter_context(OwnServer(binaries))
        except postgres.NoPostgres as error:
            why = "These tests crash a server of their own, so a URL or a container will not do."
            pytest.fail(f"{error}\n{why}", pytrace=False)
        yield server


@pytest.fixture
def tally(request):
    """What a test tried, by outcome. scripts/soak prints the sums."""
    counts = Counter()
    yield counts
    scale.record(request.node.originalname, counts)


@pytest.fixture
def fuzz(tmp_path, tally):
    return partial(fuzzing.fuzz, tmp_path, tally)
