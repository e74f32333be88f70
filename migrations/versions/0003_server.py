"""The server's credentials, approvals and receipts. Like the journal, they only ever gain rows."""

import sqlalchemy as sa
from alembic.operations import Operations

revision = "0003"
down_revision = "0002"

# The key's columns, then the rest.
TABLES = {
    "journal_credentials": ("hash", "kind token name role created_at expires_at"),
    "journal_revocations": ("hash", "revoked_at"),
    "journal_proposals": ("id", "kind proposed_by proposed_at summary fingerprint content"),
    "journal_decisions": ("proposal", "verdict decided_by decided_at reason seqs"),
    "journal_receipts": ("actor idempotency_key", "fingerprint outcome"),
}


def upgrade(op: Operations) -> None:
    text = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    connection = op.get_bind()
    for table, (key, rest) in TABLES.items():
        op.create_table(
            table,
            *(sa.Column(name, text, primary_key=True) for name in key.split()),
            *(sa.Column(name, text, nullable=False) for name in rest.split()),
        )
        rules = _sqlite(table, key) if connection.dialect.name == "sqlite" else _postgres(table)
        for rule in rules:
            connection.exec_driver_sql(rule)


def _postgres(table: str) -> list[str]:
    return [
        f"""
        CREATE TRIGGER {table}_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {table}
        FOR EACH STATEMENT EXECUTE FUNCTION journal_refuse_change()
        """,
        f"ALTER TABLE {table} ENABLE ALWAYS TRIGGER {table}_append_only",
    ]


def _sqlite(table: str, key: str) -> list[str]:
    same = " AND ".join(f"{name} = NEW.{name}" for name in key.split())
    return [
        *(
            f"""
            CREATE TRIGGER {table}_no_{action.lower()} BEFORE {action} ON {table}
            BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END
            """
            for action in ("UPDATE", "DELETE")
        ),
        # INSERT OR REPLACE fires no delete trigger. The first row stands.
        f"""
        CREATE TRIGGER {table}_no_replace BEFORE INSERT ON {table}
        WHEN EXISTS (SELECT 1 FROM {table} WHERE {same})
        BEGIN SELECT RAISE(IGNORE); END
        """,
    ]
