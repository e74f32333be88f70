"""The index of events by contract, claim and group. It is a cache, which any writer fills.

The upgrade that runs this revision fills it, in the same transaction.
"""

import sqlalchemy as sa
from alembic.operations import Operations

revision = "0004"
down_revision = "0003"

TABLE = "journal_event_index"
# These rows say how far the index is complete. Any change to its rows takes them away, so that
# an index with a row missing is not used, and the next writer fills it again.
_VOID = f"{TABLE} WHERE namespace = 'complete'"

POSTGRES_RULES = (
    f"""
    CREATE FUNCTION journal_void_event_index() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
        IF pg_trigger_depth() = 1 THEN
            EXECUTE 'DELETE FROM ' || quote_ident(TG_TABLE_SCHEMA) || $q$.{_VOID}$q$;
        END IF;
        RETURN NULL;
    END $$
    """,
    f"""
    CREATE TRIGGER {TABLE}_voided AFTER UPDATE OR DELETE ON {TABLE}
    FOR EACH STATEMENT EXECUTE FUNCTION journal_void_event_index()
    """,
    f"ALTER TABLE {TABLE} ENABLE ALWAYS TRIGGER {TABLE}_voided",
    # A role may do with this index what it may do with the index of names.
    f"""
    DO $$
    DECLARE
        given record;
    BEGIN
        FOR given IN
            SELECT acl.privilege_type AS privilege, acl.grantee
            FROM pg_class, aclexplode(relacl) AS acl
            WHERE pg_class.oid = 'journal_names'::regclass
                AND acl.privilege_type IN ('SELECT', 'INSERT')
        LOOP
            EXECUTE 'GRANT ' || given.privilege || ' ON {TABLE} TO '
                || CASE given.grantee WHEN 0 THEN 'PUBLIC' ELSE given.grantee::regrole::text END;
        END LOOP;
    END $$
    """,
)

SQLITE_RULES = tuple(
    f"""
    CREATE TRIGGER {TABLE}_voided_by_{action.lower()} AFTER {action} ON {TABLE}
    WHEN OLD.namespace <> 'complete'
    BEGIN DELETE FROM {_VOID}; END
    """
    for action in ("UPDATE", "DELETE")
)


def upgrade(op: Operations) -> None:
    text = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    number = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
    op.create_table(
        TABLE,
        *(sa.Column(name, text, primary_key=True) for name in ("namespace", "name", "date")),
        sa.Column("seq", number, primary_key=True, autoincrement=False),
        sqlite_with_rowid=False,
    )
    connection = op.get_bind()
    for rule in SQLITE_RULES if connection.dialect.name == "sqlite" else POSTGRES_RULES:
        connection.exec_driver_sql(rule)
