"""A backup is a zip file laid out as a site folder. Its database is a SQLite file, whichever engine the site uses."""

import os
import shutil
import sqlite3
import zipfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import UTC
from pathlib import Path

from filelock import FileLock

from pitsentry.config.files import read_site_files
from pitsentry.config.operations import BackupSettings
from pitsentry.i18n import Msg
from pitsentry.model.clock import system_clock, to_datetime
from pitsentry.model.errors import UserError
from pitsentry.store.copying import copy_tables
from pitsentry.store.database import SQLITE_FILE, Database
from pitsentry.store.failures import damaged

DATABASE_ENTRY = f"data/{SQLITE_FILE}"
STAMP = "%Y%m%dT%H%M%SZ"
USUAL_FOLDER = BackupSettings().folder
_SERVER_SIZE = (
    "SELECT coalesce(sum(pg_table_size(oid)), 0) FROM pg_class "
    "WHERE relkind = 'r' AND relnamespace = current_schema()::regnamespace"
)
_SPARE_BYTES = 50 << 20  # a backup must not be what fills the disk


def stamp(time: int) -> str:
    return to_datetime(time, UTC).strftime(STAMP)


def kept_files(folder: Path, left_out: Collection[Path]) -> Iterator[Path]:
    """What is in the folders within data/. The files directly in it are logs, locks and the database."""
    left_out = {path.resolve() for path in (*left_out, folder / USUAL_FOLDER)}
    for within in sorted((folder / "data").glob("*/")):
        for path in sorted(within.rglob("*")):
            real = path.resolve()
            if path.is_file() and left_out.isdisjoint((real, *real.parents)):
                yield path


def write_backup(
    target: Path, database: Database, folder: Path, site_files: Mapping[str, bytes], left_out: Collection[Path] | None
) -> None:
    """`target` appears only when it is whole. With `left_out` as None, no kept file goes in."""

    def files() -> list[Path]:
        return [] if left_out is None else list(kept_files(folder, left_out))

    with _workroom(target) as room:
        _need_room(room, 3 * _size(database) // 2 + sum(path.stat().st_size for path in files()))
        _snapshot(database, room / SQLITE_FILE)
        with (room / "backup.zip").open("wb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
                for name, content in site_files.items():
                    archive.writestr(name, content)
                archive.write(room / SQLITE_FILE, DATABASE_ENTRY)
                for path in files():  # listed after the snapshot, so every file that it names is among them
                    archive.write(path, path.relative_to(folder).as_posix())
            file.flush()
            os.fsync(file.fileno())
        (room / "backup.zip").chmod(0o600)  # it holds password hashes and signing keys
        (room / "backup.zip").replace(target)


def back_up_before_upgrade(folder: Path, database: Database, revision: str) -> None:
    target = folder / USUAL_FOLDER / f"before-upgrade-{revision}-{stamp(system_clock())}.zip"
    try:
        write_backup(target, database, folder, read_site_files(folder), None)
    except (OSError, UserError) as error:
        cause = error.message if isinstance(error, UserError) else str(error)
        raise UserError(Msg("The database is not upgraded, as its backup failed: {cause}", cause=cause)) from None


@contextmanager
def _workroom(target: Path) -> Iterator[Path]:
    """Beside the target, under a fixed name, so that what a power cut leaves there goes with the next backup."""
    target.parent.mkdir(parents=True, exist_ok=True)
    room = target.parent / ".pitsentry-backup"
    with FileLock(room.with_suffix(".lock")):
        shutil.rmtree(room, ignore_errors=True)
        room.mkdir(0o700)
        try:
            yield room
        finally:
            shutil.rmtree(room, ignore_errors=True)


def _size(database: Database) -> int:
    if database.path:
        return sum(path.stat().st_size for path in (database.path, Path(f"{database.path}-wal")) if path.exists())
    with database.read() as connection:
        return int(connection.exec_driver_sql(_SERVER_SIZE).scalar_one())


def _need_room(room: Path, size: int) -> None:
    needed, free = size + _SPARE_BYTES, shutil.disk_usage(room).free
    if free < needed:
        raise UserError(
            Msg(
                "A backup needs {needed} MB in {folder}, and {free} MB are free.",
                needed=needed >> 20,
                folder=room.parent,
                free=free >> 20,
            )
        )


def _snapshot(database: Database, path: Path) -> None:
    """One consistent view, taken while writers carry on."""
    if database.path:
        with closing(sqlite3.connect(database.path, timeout=10)) as source, closing(sqlite3.connect(path)) as copy:
            source.backup(copy)
    else:
        with closing(Database.sqlite(path)) as file, file.write() as target, database.read() as connection:
            copy_tables(connection, file, target)
    # A damaged copy must not push the good ones out.
    with closing(sqlite3.connect(path)) as copy:
        if (verdict := copy.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise UserError(damaged(" ".join(verdict.split())))
