"""Long records a page at a time, newest first."""

from collections.abc import Sequence

from sqlalchemy import ColumnElement, Connection, case, select

from pitsentry.model.alarm import Alarm
from pitsentry.model.sample import Sample
from pitsentry.store import alarms, audit, patrols, samples
from pitsentry.store.audit import AuditEntry
from pitsentry.store.database import fetch_rows
from pitsentry.store.patrols import Patrol
from pitsentry.store.tables.alarms import alarms as alarms_table
from pitsentry.store.tables.patrols import patrols as patrols_table
from pitsentry.store.tables.records import audit as audit_table

Conditions = Sequence[ColumnElement[bool]]


def sample_page(connection: Connection, name: str, skip: int, count: int) -> list[Sample]:
    statement = "SELECT time FROM samples WHERE name = ? ORDER BY time DESC LIMIT 1 OFFSET ?"
    first = fetch_rows(connection, statement, name, skip)
    return samples.between(connection, name, until=first[0][0] + 1, newest_first=True, limit=count) if first else []


def alarm_page(
    connection: Connection, conditions: Conditions, skip: int, count: int, *, worst_first: bool
) -> list[Alarm]:
    columns = alarms_table.c
    worst = case((columns.unanswered > columns.level, columns.unanswered), else_=columns.level)
    order = [
        *([worst.desc(), columns.unanswered.desc()] if worst_first else []),
        columns.raised.desc(),
        columns.id.desc(),
    ]
    ids = list(connection.scalars(select(columns.id).where(*conditions).order_by(*order).offset(skip).limit(count)))
    return sorted(alarms.find(connection, columns.id.in_(ids)), key=lambda alarm: ids.index(alarm.id))


def audit_page(connection: Connection, conditions: Conditions, skip: int, count: int) -> list[AuditEntry]:
    ids = select(audit_table.c.id).where(*conditions).order_by(audit_table.c.id.desc()).offset(skip).limit(count)
    return audit.find(connection, audit_table.c.id.in_(ids))[::-1]


def patrol_page(connection: Connection, skip: int, count: int) -> list[Patrol]:
    columns = patrols_table.c
    query = select(columns.id, columns.time).order_by(columns.time.desc(), columns.id.desc())
    times = {row.id: row.time for row in connection.execute(query.offset(skip).limit(count))}
    found = patrols.between(connection, min(times.values()), max(times.values()) + 1) if times else []
    return [patrol for patrol in found[::-1] if patrol.id in times]
