"""Postgres must plan each read for the portfolios that it asks for."""

import ifrs17
from tests.support.books import setting


def test_no_query_is_prepared_however_often_it_runs(postgres_url):
    """A prepared one is soon given a general plan, which scans by seq and not by portfolio."""
    with ifrs17.Ledger(postgres_url) as ledger:
        ledger.append(setting())
        with ledger._store().locked() as journal:
            for _ in range(12):
                assert len(journal.records_of(["P"], 2)) == 2
            prepared = journal.connection.exec_driver_sql("SELECT * FROM pg_prepared_statements")
            assert prepared.all() == []
