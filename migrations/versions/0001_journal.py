"""The journal, its index of names, and the rules that keep both append-only."""

import sqlalchemy as sa
from alembic.operations import Operations

revision = "0001"
down_revision = None

POSTGRES_RULES = (
    """
    CREATE FUNCTION journal_refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
        RAISE EXCEPTION 'the journal is append-only: correct an event with event_reversed';
    END $$
    """,
    # By statement, because TRUNCATE fires no row trigger.
    """
    CREATE TRIGGER journal_events_append_only
    BEFORE UPDATE OR DELETE OR TRUNCATE ON journal_events
    FOR EACH STATEMENT EXECUTE FUNCTION journal_refuse_change()
    """,
    """
    CREATE TRIGGER journal_names_append_only
    BEFORE UPDATE OR DELETE OR TRUNCATE ON journal_names
    FOR EACH STATEMENT EXECUTE FUNCTION journal_refuse_change()
    """,
    """
    CREATE FUNCTION journal_refuse_gap() RETURNS trigger LANGUAGE plpgsql AS $$
    DECLARE
        low bigint; high bigint; total bigint; previous bigint;
    BEGIN
        SELECT min(seq), max(seq), count(*) INTO low, high, total FROM added;
        EXECUTE 'SELECT coalesce(max(seq), 0) FROM ' || TG_RELID::regclass || ' WHERE seq < $1'
            INTO previous USING low;
        IF low <> previous + 1 OR high <> previous + total THEN
            RAISE EXCEPTION 'the journal has no gaps: number events on from the last one';
        END IF;
        RETURN NULL;
    END $$
    """,
    """
    CREATE TRIGGER journal_events_gapless
    AFTER INSERT ON journal_events REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION journal_refuse_gap()
    """,
    # Also under session_replication_role = replica, which bulk tools set.
    "ALTER TABLE journal_events ENABLE ALWAYS TRIGGER journal_events_append_only",
    "ALTER TABLE journal_names ENABLE ALWAYS TRIGGER journal_names_append_only",
)

SQLITE_RULES = (
    *(
        f"""
        CREATE TRIGGER {table}_no_{action.lower()} BEFORE {action} ON {table}
        BEGIN
            SELECT RAISE(ABORT, 'the journal is append-only: correct an event with event_reversed');
        END
        """
        for table in ("journal_events", "journal_names")
        for action in ("UPDATE", "DELETE")
    ),
    # INSERT OR REPLACE deletes the row in its way without firing a delete trigger.
    """
    CREATE TRIGGER journal_events_gapless BEFORE INSERT ON journal_events
    BEGIN
        SELECT RAISE(ABORT, 'the journal has no gaps: number events on from the last one')
        WHERE NEW.seq IS NOT (SELECT coalesce(max(seq), 0) + 1 FROM journal_events);
        SELECT RAISE(ABORT, 'the journal is append-only: this id is taken')
        WHERE EXISTS (SELECT 1 FROM journal_events WHERE id = NEW.id);
    END
    """,
)


def upgrade(op: Operations) -> None:
    # Compared by bytes, so that no change of locale can reorder an index.
    text = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    number = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
    op.create_table(
        "journal_events",
        sa.Column("seq", number, primary_key=True, autoincrement=False),
        sa.Column("id", text, nullable=False, unique=True),
        sa.Column("type", text, nullable=False),
        sa.Column("date", text, nullable=False),
        sa.Column("portfolio", text),
        sa.Column("body", text, nullable=False),
        sa.Column("schema_version", sa.Integer, nullable=False),
        sa.Column("append_end", number, nullable=False),
        sa.Column("recorded_at", text, nullable=False),
        sa.Column("actor", text, nullable=False),
        sa.Column("source", text, nullable=False),
        sa.Column("source_row", number, nullable=False),
        sa.Column("hash_version", sa.Integer, nullable=False),
        sa.Column("hash", text, nullable=False),
    )
    op.create_index("journal_events_portfolio", "journal_events", ["portfolio", "seq"])
    op.create_table(
        "journal_names",
        sa.Column("namespace", text, primary_key=True),
        sa.Column("name", text, primary_key=True),
        sa.Column("portfolio", text, primary_key=True),
        sqlite_with_rowid=False,
    )
    connection = op.get_bind()
    for rule in SQLITE_RULES if connection.dialect.name == "sqlite" else POSTGRES_RULES:
        connection.exec_driver_sql(rule)
