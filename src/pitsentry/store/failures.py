"""What to tell a person when the database fails."""

import sqlite3

from filelock import Timeout as LockTimeout
from sqlalchemy.exc import DatabaseError, InterfaceError
from sqlalchemy.exc import TimeoutError as PoolTimeout

from pitsentry.i18n import Msg

DATABASE_ERRORS = (DatabaseError, InterfaceError, PoolTimeout, LockTimeout, sqlite3.Error)


def failure_text(error: Exception) -> Msg:
    """Only the driver's own words are shown: they hold no statement, value or URL."""
    cause = getattr(error, "orig", error)
    words, code = str(cause).strip().partition("\n")[0], getattr(cause, "sqlite_errorname", "")
    if code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
        return damaged(words)
    if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")) or isinstance(error, LockTimeout):
        return Msg("Another program keeps the database locked. Close it, and try again.")
    if isinstance(cause, sqlite3.Error):
        return Msg("The database failed: {cause}. Check the disk's free space and the folder's rights.", cause=words)
    return Msg("The database server failed or cannot be reached: {cause}", cause=words)


def damaged(cause: str) -> Msg:
    return Msg(
        "The database file is damaged, or is not a database ({cause}). Rename the site's data folder to keep it, "
        "then run: pitsentry restore SITE BACKUP",
        cause=cause,
    )
