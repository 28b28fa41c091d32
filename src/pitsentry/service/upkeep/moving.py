"""Moving a site's data from its SQLite file to a PostgreSQL server."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection

from pitsentry.config.site import Site
from pitsentry.i18n import Msg
from pitsentry.model.clock import Clock
from pitsentry.model.errors import UserError
from pitsentry.service.upkeep.verify import verify
from pitsentry.store.backup import stamp
from pitsentry.store.copying import copy_tables, row_counts
from pitsentry.store.database import Database
from pitsentry.store.migrating import revision_of, revision_of_file
from pitsentry.store.opening import sqlite_path
from pitsentry.store.postgres import Place, ServerDatabase, note_schema, place_of


class Moved(NamedTuple):
    schema: str
    rows: int
    old_file: Path
    faults: int  # in the chains, which the copy has exactly as the original had


def move_to_server(site: Site, clock: Clock) -> Moved:
    """The site must not be running. If anything fails, the server is left empty and the file in use."""
    place, path = place_of(site.folder, site.database), sqlite_path(site.folder)
    if place is None:
        raise UserError(Msg('First name the server in site.toml: [database] url = {{ env = "NAME" }}'))
    if revision_of_file(path) is None:
        raise UserError(Msg("There is nothing to copy: the site has no data in {path}.", path=path))
    _be_alone_with(path)
    rows, faults = copy_to_server(site, path, place)
    _be_alone_with(path)
    note_schema(site.folder, place.schema)
    old_file = path.rename(path.with_name(f"moved-to-postgresql-{stamp(clock())}.db"))
    old_file.chmod(0o400)
    return Moved(place.schema, rows, old_file, faults)


def _be_alone_with(path: Path) -> None:
    """SQLite leaves WAL mode only if nobody else has the file open, and all the data is then in the one file."""
    with closing(sqlite3.connect(path, timeout=2)) as file:
        file.execute("PRAGMA journal_mode=DELETE")


def copy_to_server(site: Site, path: Path, place: Place) -> tuple[int, int]:
    """Returns the number of rows, and of faults in the chains. A finished copy is accepted as it stands."""
    with (
        closing(Database.sqlite(path)) as file,
        closing(ServerDatabase(place)) as server,
        file.write() as source,
        server.write() as target,
    ):
        if revision_of(target) is None:
            counts = copy_tables(source, server, target)
        elif (counts := row_counts(source)) != row_counts(target):
            raise occupied(place)
        faults = _same_verdict(site, source, target)
        target.exec_driver_sql(f"ANALYZE {', '.join(map(target.dialect.identifier_preparer.quote, counts))}")
        return sum(counts.values()), faults


def _same_verdict(site: Site, source: Connection, target: Connection) -> int:
    before, after = verify(source, site.zone), verify(target, site.zone)
    if any(getattr(before, name) != getattr(after, name) for name in ("reading_head", "audit_head", "fault_count")):
        raise UserError(Msg("The hash chains on the server differ from those in the file. Nothing has been moved."))
    return after.fault_count


def occupied(place: Place) -> UserError:
    return UserError(
        Msg(
            'The schema "{schema}" on the server already holds other data, which is never overwritten. '
            "Rename it there, or give another schema_name under [database].",
            schema=place.schema,
        )
    )
