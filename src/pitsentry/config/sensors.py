"""A point's `sensor` and `derived` tables."""

from datetime import tzinfo

from pitsentry.config.schema import Table
from pitsentry.model.formula import Formula


class SensorConfig(Table):
    type: str


class DerivedConfig(Table):
    type: str


def build_formula(config: SensorConfig | DerivedConfig, point_id: str, unit: str, zone: tzinfo) -> Formula:
    """Raises Invalid where the table does not suit the point."""
    raise NotImplementedError
