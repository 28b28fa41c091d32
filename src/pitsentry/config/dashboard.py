"""The [dashboard] table."""

from pitsentry.config.schema import Table


class DashboardSettings(Table):
    pass
