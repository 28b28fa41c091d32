from sqlalchemy import Column, LargeBinary, Table, Text

from pitsentry.store.tables.base import metadata

site_keys = Table(
    "site_keys",
    metadata,
    Column("purpose", Text, primary_key=True),
    Column("key", LargeBinary, nullable=False),
)
