"""The [database] and [backup] tables."""

from pitsentry.config.schema import Secret, Table


class DatabaseSettings(Table):
    url: Secret | None = None
    schema_name: str | None = None


class BackupSettings(Table):
    pass
