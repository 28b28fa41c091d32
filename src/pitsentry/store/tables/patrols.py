from sqlalchemy import BigInteger, Column, Table, Text

from pitsentry.store.tables.base import Json, Words, id_column, metadata

patrols = Table(
    "patrols",
    metadata,
    id_column(),
    Column("time", BigInteger, nullable=False, index=True),
    Column("made", BigInteger, nullable=False),
    Column("by", Words, nullable=False),
    Column("section", Text, nullable=False),
    Column("note", Words, nullable=False),
    Column("findings", Json, nullable=False),  # with the wording of the day, as a standard may be changed later
    Column("photos", Json, nullable=False),
)
