"""Tables for water levels and settlement."""

from typing import Literal

from pydantic import PositiveFloat

from pitsentry.config.schema import Duration, Invalid
from pitsentry.config.sensors.base import FormulaTable, Name, Target, Unit, Wire
from pitsentry.config.sensors.gauges import GaugeTable, OneGauge
from pitsentry.devices.formulas.dated import Calculation
from pitsentry.devices.formulas.gauge import Gauge
from pitsentry.devices.formulas.levels import Height
from pitsentry.i18n import Msg
from pitsentry.model.clock import HOUR
from pitsentry.model.formula import Input
from pitsentry.model.units import factor

# From sea level to the Tibetan plateau, in any weather.
_AIR_KPA = (50.0, 110.0)


def _metres_of_liquid(unit: str, density: float, key: str) -> float:
    """Per unit of a length or of a pressure."""
    if (metres := factor(unit, "m")) is not None:
        return metres
    if (metres := factor(unit, "mH2O")) is not None:
        return metres / density
    raise Invalid(Msg("{unit} is neither a length nor a pressure.", unit=unit), key)


class WaterPressure(OneGauge):
    type: Literal["water_pressure"]
    sensor_elevation_m: float
    density: PositiveFloat = 1.0
    barometer: Name  # or "none": left out by mistake, it would put the water 10 m too high
    barometer_unit: Unit | None = None
    barometer_zero: PositiveFloat | None = None
    barometer_within: Duration = 3 * HOUR

    def wires(self, point: Target) -> list[Wire]:
        if self.barometer == "none":
            return super().wires(point)
        air = Input(self.barometer, "raw", self.barometer_within, leads=False)
        return [*super().wires(point), Wire(air, self.barometer_unit or self.input_unit)]

    def calculation(self, point: Target) -> Calculation:
        metres = _metres_of_liquid(self.result_unit(), self.density, self.unit_key)
        (gauge,) = self.gauges(point, metres * point.per("m"))
        air = None if self.barometer == "none" else self._air(point)
        return Height(self.sensor_elevation_m * point.per("m"), gauge, air)

    def _air(self, point: Target) -> Gauge:
        if self.is_wire and (self.barometer_unit is None or self.barometer_zero is None):
            raise Invalid(Msg("Give barometer_unit, and barometer_zero: the air pressure at the zero reading."))
        unit = self.barometer_unit or self.input_unit
        metres = _metres_of_liquid(unit, self.density, "barometer_unit")
        # A barometer that logs a length has had an offset taken off, so no range is known for it.
        per_kpa = factor("kPa", unit)
        valid = None if per_kpa is None else (_AIR_KPA[0] * per_kpa, _AIR_KPA[1] * per_kpa)
        polynomial = (0.0, 1.0, -(self.barometer_zero or 0.0))
        return Gauge(self.barometer, len(self.wires(point)) - 1, unit, polynomial, valid, None, metres * point.per("m"))


class WaterDepth(OneGauge):
    type: Literal["water_depth"]
    pipe_top_m: float

    def calculation(self, point: Target) -> Calculation:
        (depth,) = self.gauges(point, -point.per(self.result_unit(), self.unit_key))
        return Height(self.pipe_top_m * point.per("m"), depth)


class Hydrostatic(GaugeTable):
    type: Literal["hydrostatic"]
    input: Name | None = None
    reference: Name
    density: PositiveFloat = 1.0
    settling: Literal["raises", "lowers"] = "raises"  # what it does to the cell's reading

    def names(self, point: Target) -> tuple[str, ...]:
        return (self.input or point.id, self.reference)

    def wires(self, point: Target) -> list[Wire]:
        cell, _reference, *thermometers = super().wires(point)
        return [cell, *self.signals([self.reference], self.input_unit, leads=False), *thermometers]

    def calculation(self, point: Target) -> Calculation:
        metres = _metres_of_liquid(self.result_unit(), self.density, self.unit_key)
        return Height(0.0, *self.gauges(point, (-1 if self.settling == "raises" else 1) * metres * point.per("m")))


class Levelling(FormulaTable):
    type: Literal["level"]
    input: Name | None = None
    input_unit: Unit
    benchmark: Name
    benchmark_elevation_m: float = 0.0
    reads: Literal["height", "staff"] = "height"
    within: Duration = 6 * HOUR

    def wires(self, point: Target) -> list[Wire]:
        own = self.signals([self.input or point.id], self.input_unit)
        return own + self.signals([self.benchmark], self.input_unit, leads=False)

    def calculation(self, point: Target) -> Calculation:
        # A staff reads more where the ground is lower.
        ratio = (-1 if self.reads == "staff" else 1) * point.per(self.input_unit, "input_unit")
        sights = (
            Gauge(wire.source.name, slot, wire.unit, (0.0, 1.0, 0.0), factor=ratio)
            for slot, wire in enumerate(self.wires(point))
        )
        return Height(self.benchmark_elevation_m * point.per("m"), *sights)
