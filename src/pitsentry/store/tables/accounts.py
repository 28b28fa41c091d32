"""Who may use the dashboard and the API. Passwords, sessions and tokens are held only as hashes."""

from sqlalchemy import BigInteger, Boolean, Column, Integer, Table, Text

from pitsentry.store.tables.base import Words, metadata

# A removed account keeps its row, so a site that has had an account never falls open again.
accounts = Table(
    "accounts",
    metadata,
    Column("folded", Words, primary_key=True),
    Column("name", Words, nullable=False),
    Column("role", Text, nullable=False),
    Column("password", Text),  # null once removed
    Column("created", BigInteger, nullable=False),
)

sessions = Table(
    "sessions",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("account", Words, nullable=False),
    Column("kind", Text, nullable=False),  # session, or browser: one that has signed in to the account before
    Column("expires", BigInteger, nullable=False),
)

tokens = Table(
    "tokens",
    metadata,
    Column("folded", Words, primary_key=True),
    Column("name", Words, nullable=False),
    Column("role", Text, nullable=False),
    Column("wall", Boolean, nullable=False),
    Column("digest", Text, nullable=False, index=True),
    Column("created", BigInteger, nullable=False),
)

login_failures = Table(
    "login_failures",
    metadata,
    Column("bucket", Words, primary_key=True),
    Column("failures", Integer, nullable=False),
    Column("latest", BigInteger, nullable=False),
)
