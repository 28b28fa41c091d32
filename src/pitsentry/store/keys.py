"""A site's signing keys, one for each purpose."""

import secrets

from sqlalchemy import Connection, insert, select

from pitsentry.store.tables.keys import site_keys


def stored_key(connection: Connection, purpose: str) -> bytes | None:
    key = connection.scalar(select(site_keys.c.key).where(site_keys.c.purpose == purpose))
    return None if key is None else bytes(key)


def site_key(connection: Connection, purpose: str) -> bytes:
    """Made on first use, which needs a connection that writes."""
    key = stored_key(connection, purpose)
    if key is None:
        key = secrets.token_bytes(32)
        connection.execute(insert(site_keys).values(purpose=purpose, key=key))
    return key
