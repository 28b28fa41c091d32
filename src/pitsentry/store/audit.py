"""The audit log: who did what, when and why, sealed by a hash chain."""

import hashlib
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, insert, select

from pitsentry.i18n import Msg
from pitsentry.store.tables.base import storable, to_json
from pitsentry.store.tables.records import audit


class AuditEntry(NamedTuple):
    time: int
    by: str  # empty for the program itself
    action: str
    subject: str
    text: Msg
    reason: str = ""
    alarm_id: int | None = None


def chain_digest(previous: str, entry: AuditEntry) -> str:
    """The encoding is part of the stored format."""
    by, subject, reason = (storable(text) for text in (entry.by, entry.subject, entry.reason))
    content = (previous, entry.time, by, entry.action, subject, to_json(entry.text.to_json()), reason, entry.alarm_id)
    return hashlib.sha256(to_json(content).encode()).hexdigest()


def chain_head(connection: Connection) -> str:
    return connection.scalar(select(audit.c.digest).order_by(audit.c.id.desc()).limit(1)) or ""


def record(connection: Connection, entry: AuditEntry) -> None:
    connection.execute(insert(audit), entry._asdict() | {"digest": chain_digest(chain_head(connection), entry)})


def find(connection: Connection, *conditions: ColumnElement[bool], limit: int | None = None) -> list[AuditEntry]:
    """Oldest first. With a limit, the most recent."""
    query = select(*(audit.c[name] for name in AuditEntry._fields)).where(*conditions).order_by(audit.c.id.desc())
    return [AuditEntry(*row) for row in reversed(connection.execute(query.limit(limit)).all())]
