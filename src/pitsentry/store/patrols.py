"""Patrol records."""

from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, func, insert, select

from pitsentry.i18n import Msg
from pitsentry.model.clock import BEGINNING, FOREVER
from pitsentry.store.tables.patrols import patrols


class Finding(NamedTuple):
    key: str
    group: str
    text: Msg
    result: str  # normal, abnormal, unchecked, or danger for a danger sign
    note: str = ""


class Patrol(NamedTuple):
    time: int
    made: int
    by: str
    section: str  # empty for the whole site
    note: str
    findings: tuple[Finding, ...]
    photos: tuple[str, ...]  # names of files in data/photos
    id: int = 0


def add(connection: Connection, patrol: Patrol) -> Patrol:
    values: dict[str, Any] = patrol._asdict()
    del values["id"]
    values["findings"] = [finding._asdict() | {"text": finding.text.to_json()} for finding in patrol.findings]
    return patrol._replace(id=connection.execute(insert(patrols).returning(patrols.c.id), values).scalar_one())


def _find(connection: Connection, *conditions: ColumnElement[bool]) -> list[Patrol]:
    found = []
    for row in connection.execute(select(patrols).where(*conditions).order_by(patrols.c.time, patrols.c.id)):
        findings = tuple(Finding(**one | {"text": Msg.from_json(one["text"])}) for one in row.findings)
        found.append(Patrol(row.time, row.made, row.by, row.section, row.note, findings, tuple(row.photos), row.id))
    return found


def between(connection: Connection, since: int = BEGINNING, until: int = FOREVER) -> list[Patrol]:
    """Those with since <= time < until, oldest first."""
    return _find(connection, patrols.c.time >= since, patrols.c.time < until)


def last_time(connection: Connection) -> int | None:
    time: int | None = connection.scalar(select(func.max(patrols.c.time)))
    return time
