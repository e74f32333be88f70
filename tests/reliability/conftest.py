import signal
from collections import Counter
from contextlib import ExitStack
from itertools import count

import pytest

import ifrs17
from tests.reliability import scale
from tests.reliability.servers import OwnServer
from tests.support import postgres

pytest.register_assert_rewrite("tests.reliability.writes")

# Of processor time, which a busy machine does not stretch. A sound input takes under a second.
HUNG_AFTER_SECONDS = 60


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
def attempt(tmp_path, tally):
    """Gives a file to an action, which must end in a result or a refusal with a remedy."""

    def hung(*_):
        pytest.fail("no answer")

    def attempt(name, data, action):
        (path := tmp_path / name).write_bytes(data)
        signal.setitimer(signal.ITIMER_PROF, HUNG_AFTER_SECONDS)
        remedies = None
        try:
            action(path)
        except ifrs17.Refused as refusal:
            remedies = {str(problem): problem.remedy for problem in refusal.problems}
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
        assert remedies is None or (remedies and all(remedies.values())), remedies
        tally["refused" if remedies else "accepted"] += 1

    earlier = signal.signal(signal.SIGPROF, hung)
    yield attempt
    signal.signal(signal.SIGPROF, earlier)
