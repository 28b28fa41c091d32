"""Copying every table from one database to another, of either engine."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, MetaData, Table, func, select

from pitsentry.i18n import Msg
from pitsentry.model.errors import UserError
from pitsentry.store.database import Database, execute_many
from pitsentry.store.migrating import migrate, revision_of

_ROWS_AT_ONCE = 2000


def _tables(connection: Connection) -> list[Table]:
    """As the database has them, which before an upgrade is not as this release would."""
    schema = MetaData()
    schema.reflect(connection)
    return [table for table in schema.sorted_tables if table.name != "alembic_version"]


def row_counts(connection: Connection) -> dict[str, int]:
    return {
        table.name: connection.execute(select(func.count()).select_from(table)).scalar_one()
        for table in _tables(connection)
    }


def copy_tables(source: Connection, database: Database, target: Connection) -> dict[str, int]:
    """Fill an empty database within its transaction `target`. Returns the rows of each table."""
    migrate(database, target, str(revision_of(source)))
    for table in _tables(target):
        with source.execute(select(table), execution_options={"yield_per": _ROWS_AT_ONCE}) as rows:
            for part in rows.partitions():
                _insert(target, table, part)
        if database.schema and (column := table.autoincrement_column) is not None:
            sequence = func.pg_get_serial_sequence(table.name, column.name)
            target.execute(select(func.setval(sequence, func.coalesce(func.max(column), 0) + 1, False)))
    counts, copied = row_counts(source), row_counts(target)
    if wrong := [name for name in counts if counts[name] != copied.get(name)]:
        raise UserError(Msg("The copy differs from the original in these tables: {tables}", tables=wrong))
    return counts


def _insert(target: Connection, table: Table, rows: Sequence[Sequence[Any]]) -> None:
    quoted = target.dialect.identifier_preparer.quote_identifier
    into = f"{quoted(table.name)} ({', '.join(quoted(column.name) for column in table.columns)})"
    if target.dialect.name == "sqlite":
        marks = ", ".join("?" * len(table.columns))
        execute_many(target, f"INSERT INTO {into} VALUES ({marks})", [tuple(row) for row in rows])
        return
    driver: Any = target.connection.driver_connection
    try:
        with driver.cursor() as cursor, cursor.copy(f"COPY {into} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
    except target.dialect.loaded_dbapi.Error as error:
        cause = str(error).partition("\n")[0]
        raise UserError(Msg("The server refused the table {table}: {cause}", table=table.name, cause=cause)) from None
