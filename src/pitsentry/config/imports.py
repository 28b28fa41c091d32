"""The [import] table."""

from pitsentry.config.schema import Table


class ImportSettings(Table):
    pass
