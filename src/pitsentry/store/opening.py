"""Opening a site's database, and bringing it up to this release's schema."""

from pathlib import Path

from sqlalchemy import Connection, insert, inspect, select, text
from sqlalchemy.schema import CreateSchema

from pitsentry.config.operations import DatabaseSettings
from pitsentry.i18n import Msg
from pitsentry.model.errors import UserError
from pitsentry.store.database import SQLITE_FILE, Database
from pitsentry.store.tables.records import site_state

MIGRATIONS = Path(__file__).parent / "migrations"


def known_revisions() -> list[str]:
    """Read from the file names, so that an up-to-date database opens without loading Alembic."""
    return sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def open_database(folder: Path, settings: DatabaseSettings) -> Database:
    if settings.url is None:
        database = Database.sqlite(folder / "data" / SQLITE_FILE)
    else:
        database = Database.postgresql(settings.url.reveal(folder), settings.schema_name or "public")
    upgrade(database)
    return database


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    return revision


def upgrade(database: Database) -> None:
    with database.read() as connection:
        revision = _revision(connection)
    if revision == known_revisions()[-1]:
        return
    if revision is not None and revision not in known_revisions():
        raise UserError(Msg("This database was written by a newer PitSentry. Upgrade the program to open it."))

    from alembic import command
    from alembic.config import Config

    with database.write() as connection:
        if database.schema:
            connection.execute(CreateSchema(database.schema, if_not_exists=True))
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
        command.upgrade(config, "head")
        if connection.scalar(select(site_state.c.id)) is None:
            connection.execute(insert(site_state).values(id=1, revision=0))
