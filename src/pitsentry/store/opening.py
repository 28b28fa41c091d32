"""Opening a site's database, and bringing it up to this release's schema."""

from contextlib import ExitStack
from pathlib import Path

from sqlalchemy import insert

from pitsentry.config.operations import DatabaseSettings
from pitsentry.i18n import Msg
from pitsentry.model.errors import UserError
from pitsentry.store.database import SQLITE_FILE, Database
from pitsentry.store.migrating import known_revisions, migrate, revision_of, revision_of_file
from pitsentry.store.postgres import SCHEMA_NOTE, ServerDatabase, note_schema, place_of
from pitsentry.store.tables.records import site_state


def sqlite_path(folder: Path) -> Path:
    return folder / "data" / SQLITE_FILE


def open_database(folder: Path, settings: DatabaseSettings) -> Database:
    database, revision = look_at_database(folder, settings)
    with ExitStack() as on_failure:
        on_failure.callback(database.close)
        if revision != known_revisions()[-1]:
            _upgrade(folder, database)
        if database.schema:
            note_schema(folder, database.schema)
        on_failure.pop_all()
    return database


def look_at_database(folder: Path, settings: DatabaseSettings) -> tuple[Database, str | None]:
    """The database as it is, with its revision. A site never starts afresh while its data is somewhere else."""
    place, in_file = place_of(folder, settings), revision_of_file(sqlite_path(folder))
    if place is None:
        _refuse_if_moved(folder, in_file)
        return Database.sqlite(sqlite_path(folder)), in_file
    if in_file is not None:
        raise UserError(
            Msg(
                "[database] names a server, but this site's data is still in {path}. "
                "Stop the site, and run: pitsentry database copy {folder}",
                path=sqlite_path(folder),
                folder=folder,
            )
        )
    database = ServerDatabase(place)
    with ExitStack() as on_failure:
        on_failure.callback(database.close)
        with database.read() as connection:
            revision = revision_of(connection)
        _refuse_if_moved(folder, revision)
        on_failure.pop_all()
    return database, revision


def _refuse_if_moved(folder: Path, revision: str | None) -> None:
    if revision is None and (folder / SCHEMA_NOTE).exists():
        raise UserError(
            Msg(
                "This site has kept its data on a PostgreSQL server, and [database] now leads to an empty database. "
                "Mend [database], or restore a backup. To start afresh, delete {note}.",
                note=folder / SCHEMA_NOTE,
            )
        )


def _upgrade(folder: Path, database: Database) -> None:
    """The write lock is held throughout, so the backup lacks nothing and two programs cannot both migrate."""
    with database.write() as connection:
        revision = revision_of(connection)
        if revision == known_revisions()[-1]:
            return
        if revision is not None:
            from pitsentry.store.backup import back_up_before_upgrade

            back_up_before_upgrade(folder, database, revision)
        migrate(database, connection)
        if revision is None:
            connection.execute(insert(site_state).values(id=1, revision=0))
