"""The rows of closed periods, and the rules that keep them as they were closed."""

import sqlalchemy as sa
from alembic.operations import Operations

revision = "0002"
down_revision = "0001"

TABLES = ("journal_closed_groups", "journal_closed_entries")
_CLOSED = "the journal is append-only: a closed period takes no more rows"

# A close writes its rows first and its events last, so the events seal the rows.
POSTGRES_RULES = (
    f"""
    CREATE FUNCTION journal_refuse_closed() RETURNS trigger LANGUAGE plpgsql AS $$
    DECLARE
        closed text;
    BEGIN
        EXECUTE 'SELECT max(date) FROM ' || quote_ident(TG_TABLE_SCHEMA)
            || '.journal_events WHERE type = ''period_closed''' INTO closed;
        IF EXISTS (SELECT 1 FROM added WHERE period_end <= closed) THEN
            RAISE EXCEPTION '{_CLOSED}';
        END IF;
        RETURN NULL;
    END $$
    """,
    *(
        rule
        for table in TABLES
        for rule in (
            f"""
            CREATE TRIGGER {table}_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {table}
            FOR EACH STATEMENT EXECUTE FUNCTION journal_refuse_change()
            """,
            f"""
            CREATE TRIGGER {table}_sealed AFTER INSERT ON {table} REFERENCING NEW TABLE AS added
            FOR EACH STATEMENT EXECUTE FUNCTION journal_refuse_closed()
            """,
            f"ALTER TABLE {table} ENABLE ALWAYS TRIGGER {table}_append_only",
            f"ALTER TABLE {table} ENABLE ALWAYS TRIGGER {table}_sealed",
        )
    ),
)

SQLITE_RULES = (
    *(
        f"""
        CREATE TRIGGER {table}_no_{action.lower()} BEFORE {action} ON {table}
        BEGIN
            SELECT RAISE(ABORT, 'the journal is append-only: correct an event with event_reversed');
        END
        """
        for table in TABLES
        for action in ("UPDATE", "DELETE")
    ),
    # This also stops INSERT OR REPLACE, which fires no delete trigger.
    *(
        f"""
        CREATE TRIGGER {table}_sealed BEFORE INSERT ON {table}
        BEGIN
            SELECT RAISE(ABORT, '{_CLOSED}') WHERE EXISTS (
                SELECT 1 FROM journal_events WHERE type = 'period_closed' AND date >= NEW.period_end
            );
        END
        """
        for table in TABLES
    ),
)


def upgrade(op: Operations) -> None:
    text = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    number = sa.BigInteger().with_variant(sa.Integer(), "sqlite")

    def key() -> list[sa.schema.SchemaItem]:
        return [
            sa.Column("period_end", text, primary_key=True),
            sa.Column("position", number, primary_key=True, autoincrement=False),
        ]

    def texts(names: str) -> list[sa.schema.SchemaItem]:
        return [sa.Column(name, text, nullable=False) for name in names.split()]

    groups, entries = TABLES
    op.create_table(
        groups,
        *key(),
        *texts("period_start portfolio group_name entity currency"),
        sa.Column("digits", sa.Integer, nullable=False),
        *texts("kind model approach balances facts"),
    )
    op.create_table(
        entries,
        *key(),
        sa.Column("group_position", number, nullable=False),
        *texts("entry step component detail cause account other_account paragraph amount"),
        sa.Column("taken_up", number, nullable=False),
        *texts("inputs"),
    )
    op.create_index(f"{groups}_group", groups, ["group_name", "period_end"])
    op.create_index(f"{groups}_portfolio", groups, ["portfolio", "period_end"])
    op.create_index(f"{entries}_group", entries, ["period_end", "group_position"])
    op.create_index(f"{entries}_entry", entries, ["entry"])
    closes = sa.text("type = 'period_closed'")
    op.create_index(
        "journal_events_closes",
        "journal_events",
        ["date"],
        postgresql_where=closes,
        sqlite_where=closes,
    )
    connection = op.get_bind()
    for rule in SQLITE_RULES if connection.dialect.name == "sqlite" else POSTGRES_RULES:
        connection.exec_driver_sql(rule)
