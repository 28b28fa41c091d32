from sqlalchemy import BigInteger, Column, Date, Index, Integer, Table, Text

from pitsentry.store.tables.base import Json, Words, id_column, metadata

# One row for each revision. Rows are only ever added.
issued_reports = Table(
    "issued_reports",
    metadata,
    id_column(),
    Column("number", Text, nullable=False),
    Column("revision", Integer, nullable=False),
    Column("kind", Text, nullable=False),
    Column("first", Date, nullable=False),
    Column("last", Date, nullable=False),
    Column("time", BigInteger, nullable=False),
    Column("by", Words, nullable=False),  # empty for the schedule
    Column("analysis", Words, nullable=False),
    Column("weather", Words, nullable=False),
    Column("fingerprint", Text, nullable=False),
    Column("digests", Json, nullable=False),
    Index(None, "number", "revision", unique=True),
)
