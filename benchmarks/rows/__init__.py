"""The rows of the table, by name. Each measures both of its sides, and checks their results."""

from benchmarks.rows.bordereau import bordereau
from benchmarks.rows.bulk import bulk
from benchmarks.rows.closing import close, report
from benchmarks.rows.daily_feed import feed
from benchmarks.rows.daily_rates import rates
from benchmarks.rows.declared_errors import errors
from benchmarks.rows.explaining import explain
from benchmarks.rows.ifrs17a import lifelib
from benchmarks.rows.many_closes import verify
from benchmarks.rows.pages import page
from benchmarks.rows.peak_memory import memory
from benchmarks.rows.replays import compare, growth, replay, whatif
from benchmarks.rows.two_workers import dask

ROWS = {
    row.__name__: row
    for row in (
        *(feed, replay, whatif, close, report, bulk, bordereau, lifelib, memory, dask),
        *(compare, explain, growth, verify, rates, errors, page),
    )
}
