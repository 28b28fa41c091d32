"""A point's `sensor` and `derived` tables."""

from datetime import tzinfo
from typing import Annotated, Any

from pydantic import Field, ValidationError

from pitsentry.config.schema import Invalid
from pitsentry.config.sensors.base import FormulaTable, Target, refuse_repeats
from pitsentry.config.sensors.derived import Convergence, Coordinates, Differential, Tilt
from pitsentry.config.sensors.forces import LoadCells, Rebar, SteelStrain
from pitsentry.config.sensors.gauges import Linear, VibratingWire
from pitsentry.config.sensors.levels import Hydrostatic, Levelling, WaterDepth, WaterPressure
from pitsentry.config.sensors.profiles import InclinometerChain, Probe
from pitsentry.devices.formulas.dated import DatedFormula
from pitsentry.i18n import Msg
from pitsentry.model.clock import parse_instant
from pitsentry.model.errors import UserError
from pitsentry.model.formula import Formula

SensorConfig = Annotated[
    VibratingWire
    | Linear
    | LoadCells
    | SteelStrain
    | Rebar
    | WaterPressure
    | WaterDepth
    | Hydrostatic
    | Levelling
    | InclinometerChain
    | Probe,
    Field(discriminator="type"),
]
DerivedConfig = Annotated[Tilt | Differential | Convergence | Coordinates, Field(discriminator="type")]

_DURATIONS = {"within", "barometer_within"}
# Keys that say which signals come in, and as what. They hold for the whole record.
_WIRING = _DURATIONS | {
    "type", "calibrations", "input", "inputs", "count", "input_unit", "temperature", "temperature_unit",
    "barometer", "barometer_unit", "reference", "benchmark", "top", "points", "north", "east",
}  # fmt: skip
# A new certificate may be in another form; its keys then replace those of the old one.
_REPLACES = {
    "k": ("g", "a", "b", "c"), "g": ("k", "a", "b", "c"), "b": ("k", "g"),
    "f0": ("r0", "c"), "r0": ("f0", "c"), "c": ("f0", "r0"),
    "azimuth_deg": ("toward",), "toward": ("azimuth_deg",),
}  # fmt: skip


def build_formula(config: SensorConfig | DerivedConfig, point_id: str, unit: str, zone: tzinfo) -> Formula:
    """Raises Invalid where the table does not suit the point."""
    point = Target(point_id, unit)
    wires = config.wires(point)
    signals = [wire for wire in wires if wire.source.use == "raw"]
    refuse_repeats([wire.source.name for wire in signals])
    calculations = [config.calculation(point)]
    dates = _dates(config, zone)
    table: FormulaTable = config
    for date in dates.values():
        try:
            table = _recalibrated(table, config.calibrations[date])
            calculations.append(table.calculation(point))
        except Invalid as fault:
            raise Invalid(fault.message, "calibrations", date, *fault.key) from None
    units = {wire.source.name: wire.unit for wire in signals}
    return DatedFormula(tuple(wire.source for wire in wires), units, tuple(calculations), tuple(dates))


def _dates(config: FormulaTable, zone: tzinfo) -> dict[int, str]:
    """The calibrations' keys by the instant at which each starts, earliest first."""
    dates: dict[int, str] = {}
    for date in config.calibrations:
        try:
            start = parse_instant(date, zone)
        except UserError as error:
            raise Invalid(error.message, "calibrations", date) from None
        if dates.setdefault(start, date) != date:
            raise Invalid(Msg("Two calibrations start at the same time."), "calibrations", date)
    return dict(sorted(dates.items()))


def _recalibrated(table: FormulaTable, changes: dict[str, Any]) -> FormulaTable:
    for key in changes:
        if key in _WIRING or key not in type(table).model_fields:
            allowed = [name for name in type(table).model_fields if name not in _WIRING]
            raise Invalid(Msg("A calibration can change only these: {keys}.", keys=allowed), key)
    dropped = {old for key in changes for old in _REPLACES.get(key, ())} | _DURATIONS | {"calibrations"}
    try:
        return type(table).model_validate(table.model_dump(exclude_unset=True, exclude=dropped) | changes)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first.get("ctx", {}).get("error")
        if isinstance(cause, Invalid):
            raise Invalid(cause.message, *first["loc"][:1], *cause.key) from None
        raise Invalid(
            Msg("{value} cannot be used for this constant.", value=first["input"]), *first["loc"][:1]
        ) from None
