"""The right to run a site, held as a PostgreSQL advisory lock. It ends with the session that holds it."""

import hashlib
import secrets
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field

from sqlalchemy import URL, NullPool

from pitsentry.store.database import fetch_rows
from pitsentry.store.failures import DATABASE_ERRORS
from pitsentry.store.postgres import server_engine

SESSION_TIMEOUT_S = 8  # the server ends a session that is silent this long, as when its machine is frozen or cut off
WORKER_NAME = "pitsentry worker"

_HELD, _OFFERED = b"H", b"O"
_LOCKS = """
    SELECT (classid::bigint << 32) | objid::bigint, pid FROM pg_locks
    WHERE locktype = 'advisory' AND objsubid = 1 AND granted
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
"""
_END_OWN_SESSIONS = """
    SELECT pg_terminate_backend(pid, 2000) FROM pg_stat_activity WHERE application_name = ? AND pid <> pg_backend_pid()
"""
_END_FORMER_WRITES = """
    SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND objsubid = 2 AND classid = 1 AND objid = hashtext(?)::oid
        AND application_name = ? AND datname = current_database() AND usename = current_user
"""


def site_key(schema: str) -> bytes:
    return hashlib.sha256(schema.encode()).digest()[:7]


@dataclass
class Claims:
    """Sessions are known by their process id on the server."""

    holder: int | None = None
    offers: set[int] = field(default_factory=set)  # the workers that are able to run the site


def new_session_name() -> str:
    return f"pitsentry lease {secrets.token_hex(6)}"


class Leases:
    """One session, for one thread. It must be used every few seconds, and is of no use after an error."""

    def __init__(self, url: URL, name: str) -> None:
        """An earlier session of the same name is ended: the server may not yet know that it is dead."""
        settings = f"-c idle_session_timeout={SESSION_TIMEOUT_S}s -c tcp_user_timeout={SESSION_TIMEOUT_S}s"
        engine = server_engine(
            url.update_query_dict({"application_name": name}),
            settings,
            poolclass=NullPool,
            isolation_level="AUTOCOMMIT",
        )
        self._connection = engine.connect()
        fetch_rows(self._connection, _END_OWN_SESSIONS, name)
        self.session: int = fetch_rows(self._connection, "SELECT pg_backend_pid()")[0][0]

    def _call(self, function: str, kind: bytes, schema: str) -> bool:
        key = int.from_bytes(kind + site_key(schema))
        return bool(fetch_rows(self._connection, f"SELECT {function}(?::bigint)", key)[0][0])

    def take(self, schema: str) -> bool:
        return self._call("pg_try_advisory_lock", _HELD, schema)

    def release(self, schema: str) -> None:
        self._call("pg_advisory_unlock", _HELD, schema)

    def offer(self, schema: str) -> None:
        self._call("pg_advisory_lock_shared", _OFFERED, schema)

    def withdraw(self, schema: str) -> None:
        self._call("pg_advisory_unlock_shared", _OFFERED, schema)

    def end_former_writes(self, schema: str) -> None:
        """A worker that froze in the middle of a transaction would keep its successor from writing."""
        fetch_rows(self._connection, _END_FORMER_WRITES, schema, WORKER_NAME)

    def server_age_s(self) -> float:
        statement = "SELECT extract(epoch FROM clock_timestamp() - pg_postmaster_start_time())"
        return float(fetch_rows(self._connection, statement)[0][0])

    def claims(self) -> dict[bytes, Claims]:
        """Of every site on this database, by its key."""
        found: dict[bytes, Claims] = defaultdict(Claims)
        for number, session in fetch_rows(self._connection, _LOCKS):
            key = number.to_bytes(8, signed=True)
            if key[:1] == _HELD:
                found[key[1:]].holder = session
            elif key[:1] == _OFFERED:
                found[key[1:]].offers.add(session)
        return found

    def close(self) -> None:
        with suppress(*DATABASE_ERRORS):
            if not self._connection.invalidated:  # closing alone would free the locks a little later
                self._connection.exec_driver_sql("SELECT pg_advisory_unlock_all()")
        with suppress(*DATABASE_ERRORS):
            self._connection.close()
