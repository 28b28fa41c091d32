"""The list of imports, and the bookmarks of watched files."""

from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, insert, select, update

from pitsentry.i18n import Msg
from pitsentry.store.tables.imports import imports, watched_files


class Import(NamedTuple):
    origin_id: int
    time: int
    by: str
    file: str
    digest: str
    kept: str
    options: dict[str, Any]
    added: int = 0
    not_in_use: int = 0
    finished: bool = False
    undone: int | None = None
    id: int = 0


class Bookmark(NamedTuple):
    stamp: str
    basis: str
    read_to: int = 0
    lines: int = 0
    digest: str = ""
    fault: Msg | None = None


def find(connection: Connection, *conditions: ColumnElement[bool], limit: int | None = None) -> list[Import]:
    """Newest first."""
    query = select(imports).where(*conditions).order_by(imports.c.id.desc()).limit(limit)
    return [Import(**row._asdict()) for row in connection.execute(query)]


def add(connection: Connection, entry: Import) -> Import:
    values = {name: value for name, value in entry._asdict().items() if name != "id"}
    return entry._replace(id=connection.execute(insert(imports).returning(imports.c.id), values).scalar_one())


def change(connection: Connection, import_id: int, **values: object) -> None:
    connection.execute(update(imports).where(imports.c.id == import_id).values(values))


def bookmarks(connection: Connection, source: str) -> dict[str, Bookmark]:
    query = select(watched_files.c.file, *(watched_files.c[name] for name in Bookmark._fields))
    return {row[0]: Bookmark(*row[1:]) for row in connection.execute(query.where(watched_files.c.source == source))}


def set_bookmark(connection: Connection, source: str, file: str, bookmark: Bookmark) -> None:
    connection.execute(delete(watched_files).where(watched_files.c.source == source, watched_files.c.file == file))
    connection.execute(insert(watched_files), {"source": source, "file": file, **bookmark._asdict()})
