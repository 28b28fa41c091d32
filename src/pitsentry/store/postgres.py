"""Sites on a PostgreSQL server: a schema for each, and one pool of connections for all those of a process."""

import hashlib
import json
import re
import selectors
import threading
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DisconnectionError

from pitsentry.config.load import load_site
from pitsentry.config.operations import DatabaseSettings
from pitsentry.i18n import Msg
from pitsentry.model.errors import UserError
from pitsentry.store.database import Database

SCHEMA_NOTE = Path("data") / "schema.json"  # written once the site has data on a server
MOST_CONNECTIONS = 12

# Both ends give up on a peer that has vanished, and nobody waits for a lock for ever.
_CLIENT_OPTIONS = {
    "connect_timeout": 5,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 3,
    "tcp_user_timeout": 11_000,
    "client_encoding": "utf8",
    "fallback_application_name": "pitsentry",
}
_SERVER_OPTIONS = (
    "-c tcp_keepalives_idle=5 -c tcp_keepalives_interval=2 -c tcp_keepalives_count=3 -c lock_timeout=60s "
    "-c extra_float_digits=3 -c jit=off"
)

_pools: dict[URL, Engine] = {}
_users: Counter[URL] = Counter()
_pools_lock = threading.Lock()


class Place(NamedTuple):
    url: URL  # which hides its password when printed
    schema: str


def place_of(folder: Path, settings: DatabaseSettings, site_name: str | None = None) -> Place | None:
    """None for a site on SQLite. `site_name` is read from the folder unless it is given."""
    if settings.url is None:
        return None
    return Place(_parsed(settings.url.reveal(folder)), settings.schema_name or _default_schema(folder, site_name))


def _parsed(text: str) -> URL:
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        url = None
    # A second @ would put part of the password in the host's name, and so in error messages.
    if url is None or text.count("@") > 1 or url.get_backend_name() not in ("postgresql", "postgres"):
        raise UserError(
            Msg("The secret for [database] url must read postgresql://USER:PASSWORD@HOST/NAME, with %40 for an @.")
        )
    return url.set(drivername="postgresql+psycopg")


def _default_schema(folder: Path, site_name: str | None) -> str:
    """The same on every machine that has the site, and kept when the site is given another name."""
    name = folder.resolve().name
    noted = _noted(folder)
    if noted.get("folder") == name and re.fullmatch(r"\w+", noted["schema"]):
        return noted["schema"]
    if noted:
        raise UserError(
            Msg(
                'This folder was copied or renamed from "{old}". If it is that same site, put schema_name = "{schema}" '
                "under [database]. If it is a new site, delete {note}.",
                old=noted["folder"],
                schema=noted["schema"],
                note=folder / SCHEMA_NOTE,
            )
        )
    digest = hashlib.sha256(json.dumps([name, site_name or load_site(folder).name]).encode()).hexdigest()
    return "_".join(["site", *re.findall("[a-z0-9]+", name.lower()[:32]), digest[:16]])


def _noted(folder: Path) -> dict[str, str]:
    try:
        noted = json.loads((folder / SCHEMA_NOTE).read_bytes())
        return {key: str(noted[key]) for key in ("folder", "schema")}
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}


def note_schema(folder: Path, schema: str) -> None:
    note = {"folder": folder.resolve().name, "schema": schema}
    if _noted(folder) != note:
        (folder / SCHEMA_NOTE).parent.mkdir(exist_ok=True)
        (folder / SCHEMA_NOTE).write_text(json.dumps(note), "utf-8")


def server_engine(url: URL, settings: str = "", **options: object) -> Engine:
    """What the URL says goes before our defaults."""
    arguments = {key: value for key, value in _CLIENT_OPTIONS.items() if key not in url.query}
    arguments["options"] = f"{_SERVER_OPTIONS} {url.query.get('options', '')} {settings}"
    try:
        return create_engine(url, connect_args=arguments, **options)
    except ImportError:
        raise UserError(Msg('PostgreSQL needs its driver: pip install "pitsentry[postgres]"')) from None


def _new_pool(url: URL) -> Engine:
    """Idle sites poll, so a transaction is kept to the fewest round trips."""
    engine = server_engine(url, pool_use_lifo=True, pool_size=MOST_CONNECTIONS, max_overflow=0)

    @event.listens_for(engine, "connect")
    def prepare(connection: Any, _record: Any) -> None:
        connection.autocommit = True  # transactions are begun by ServerDatabase
        connection.prepare_threshold = None  # a plan is of no use in the next site's schema

    @event.listens_for(engine, "checkout")
    def replace_if_dead(connection: Any, _record: Any, _proxy: Any) -> None:
        # A server says nothing between transactions, unless it is ending the session.
        with selectors.DefaultSelector() as selector:
            selector.register(connection.fileno(), selectors.EVENT_READ)
            if selector.select(0):
                raise DisconnectionError

    return engine


class ServerDatabase(Database):
    def __init__(self, place: Place) -> None:
        self._url: URL | None = place.url
        with _pools_lock:
            if place.url not in _pools:
                _pools[place.url] = _new_pool(place.url)
            _users[place.url] += 1
            super().__init__(_pools[place.url], schema=place.schema)

    def _begin(self, connection: Connection, writing: bool) -> None:
        lock = f"; SELECT pg_advisory_xact_lock(1, hashtext('{self.schema}'))" if writing else ""
        isolation = "READ COMMITTED" if writing else "REPEATABLE READ"
        connection.exec_driver_sql(f'BEGIN ISOLATION LEVEL {isolation}; SET LOCAL search_path TO "{self.schema}"{lock}')

    def close(self) -> None:
        with _pools_lock:
            url, self._url = self._url, None
            if url is not None:
                _users[url] -= 1
                if not _users[url]:
                    _pools[url].dispose()
