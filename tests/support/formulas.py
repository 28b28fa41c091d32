"""Sensor and derived tables, as a site file would give them."""

from pydantic import TypeAdapter

from pitsentry.config.sensors.kinds import DerivedConfig, SensorConfig, build_formula
from tests.support.clock import ZONE, at

_SENSOR, _DERIVED = TypeAdapter(SensorConfig), TypeAdapter(DerivedConfig)

WIRE = {"type": "vibrating_wire", "input_unit": "Hz", "k": 0.001, "f0": 1800}
CELLS = {"type": "load_cells", "inputs": "A, B, C", "input_unit": "kN", "combine": "sum"}
STEEL = {
    "type": "steel_strain", "inputs": "G{n}", "count": 4, "input_unit": "με", "compression": "negative",
    "steel_area_mm2": 30000, "steel_modulus_mpa": 200000,
}  # fmt: skip
REBAR = {
    "type": "rebar", "inputs": ["A", "B"], "input_unit": "Hz", "output_unit": "kN", "k": [5e-5, 4e-5],
    "f0": [1500, 1600], "compression": "negative", "bar_diameter_mm": 25, "steel_area_mm2": 8000,
    "steel_modulus_mpa": 200000, "concrete_area_mm2": 632000, "concrete_modulus_mpa": 30000,
}  # fmt: skip
WELL = {"type": "water_pressure", "input_unit": "kPa", "sensor_elevation_m": 10, "barometer": "AIR"}
CHAIN = {
    "type": "inclinometer_chain", "inputs": "T({n})", "count": 4, "input_unit": "sin", "first": "top", "gauge_mm": 2000,
}  # fmt: skip
PRISM = {"type": "coordinates", "north0_m": 4400000, "east0_m": 500000, "azimuth_deg": 90}


def sensor(table, unit="kN", **changes):
    """A change to None leaves that key out."""
    return _built(_SENSOR, table | changes, unit)


def derived(table, unit="mm", **changes):
    return _built(_DERIVED, table | changes, unit)


def _built(schema, table, unit):
    config = schema.validate_python({key: value for key, value in table.items() if value is not None})
    return build_formula(config, "P", unit, ZONE)


def outcome(formula, *values, time="2026-03-01 08:00"):
    assert len(values) == len(formula.inputs)
    return formula.compute(at(time), values)


def value(formula, *values, **when):
    """The result of inputs that deserve no remark."""
    result = outcome(formula, *values, **when)
    assert result.note is None, str(result.note)
    return result.value
