"""The [reports] table."""

from pitsentry.config.schema import Table


class ReportSettings(Table):
    pass
