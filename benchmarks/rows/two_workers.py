"""A replay of the one motor portfolio and its treaties on Dask, with two workers and with one."""

import logging
from collections.abc import Iterator

from benchmarks.bench import Bench
from benchmarks.book.motor import PORTFOLIO as MOTOR
from benchmarks.results import report
from benchmarks.table import Ratio
from benchmarks.timing import Measured, peak_mib, require

PORTFOLIOS = [MOTOR, f"{MOTOR}-ceded"]


def dask(bench: Bench) -> Iterator[Ratio]:
    from distributed import Client, LocalCluster

    url = bench.shelf.url(bench.shelf.open_book(bench.scale))
    cluster = LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        # Threads start at once, and serve as well where only the checks are wanted.
        processes=not bench.quick,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        memory_limit=0,
        local_directory=str(bench.folder),
        preload=[] if bench.quick else ["benchmarks.preload"],
        silence_logs=logging.CRITICAL,
    )
    with cluster, Client(cluster, set_as_default=False) as client:

        def on(workers: int) -> Measured:
            cluster.scale(workers)
            client.wait_for_workers(workers, timeout=180)
            arguments = url, {"portfolio": PORTFOLIOS}, cluster.scheduler_address
            run = bench.median(lambda: bench.ours(report, *arguments))
            return run._replace(peak_mib=max(run.peak_mib, *client.run(peak_mib).values()))

        one, two = on(1), on(2)
    bench.check(two.found, bench.scale, only=PORTFOLIOS)
    require(two.found == one.found, "two workers' figures differ from one's")
    yield Ratio("The motor portfolio on two Dask workers", "one", two, one, 1.5, at_least=True)
