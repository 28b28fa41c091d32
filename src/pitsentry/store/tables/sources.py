"""The health of sources, and the sessions that brokers keep for this site."""

from sqlalchemy import BigInteger, Column, Double, Table, Text

from pitsentry.store.tables.base import Json, Message, Words, metadata

source_states = Table(
    "source_states",
    metadata,
    Column("source", Words, primary_key=True),
    Column("device", Words, primary_key=True),  # empty for the source as a whole
    Column("kind", Text, nullable=False),
    Column("updated", BigInteger, nullable=False),
    Column("contact", BigInteger),
    Column("problem", Message),
    Column("errors", BigInteger, nullable=False),
    Column("last_error", Message),
    Column("last_error_time", BigInteger),
    Column("battery", Double),
)

mqtt_sessions = Table(
    "mqtt_sessions",
    metadata,
    Column("source", Words, primary_key=True),
    Column("client_id", Text, nullable=False),
    Column("topics", Json, nullable=False),  # all that it has ever subscribed to
)
