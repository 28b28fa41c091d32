"""The constants of a gauge's certificate, and the tables for a point with one gauge."""

from abc import abstractmethod
from typing import Annotated, Literal, Self

from pydantic import model_validator

from pitsentry.config.schema import Invalid
from pitsentry.config.sensors.base import (
    AS_UNIT,
    FormulaTable,
    Name,
    Names,
    Numbers,
    Target,
    TwoNumbers,
    Unit,
    Wire,
    expanded,
    for_each,
)
from pitsentry.devices.formulas.dated import Calculation
from pitsentry.devices.formulas.gauge import THERMISTOR_3K, Gauge, TemperatureCorrection, digits
from pitsentry.i18n import Msg

# Wide enough for the usual gauges; mains hum and a plucked wire that did not ring fall outside.
_WIRE_RANGES = {"Hz": (300.0, 6500.0), "digits": (digits(300), digits(6500))}
_WIRE_KEYS = ("k", "g", "a", "b", "c", "f0", "r0")


class GaugeTable(FormulaTable):
    """Signals in Hz or digits take a vibrating wire's constants; any other takes `scale` and `zero`."""

    input_unit: Unit
    input_range: TwoNumbers | None = None
    output_unit: Unit | None = None
    k: Numbers = ()
    g: Numbers = ()
    a: Numbers = ()
    b: Numbers = ()
    c: Numbers = ()
    f0: Numbers = ()
    r0: Numbers = ()
    scale: Numbers = ()
    zero: Numbers = ()
    offset: Numbers = ()
    temperature: Names = ()
    temperature_unit: Annotated[Literal["°C", "ohm"], AS_UNIT] = "°C"
    thermistor: Numbers = THERMISTOR_3K
    kt: Numbers = ()
    t0: Numbers = ()

    @abstractmethod
    def names(self, point: Target) -> tuple[str, ...]:
        """The gauges' signals."""

    @property
    def is_wire(self) -> bool:
        return self.input_unit in _WIRE_RANGES

    @model_validator(mode="after")
    def _constants_agree(self) -> Self:
        for key in ("scale", "zero") if self.is_wire else _WIRE_KEYS:
            if getattr(self, key):
                raise Invalid(Msg("This constant does not apply to a signal in {unit}.", unit=self.input_unit), key)
        for key in ("k", "g", "b", "scale"):
            if 0 in getattr(self, key):
                raise Invalid(Msg("A factor of 0 would hide every change."), key)
        if self.input_range and not (0 if self.is_wire else -float("inf")) < self.input_range[0] < self.input_range[1]:
            raise Invalid(Msg("Give the lower end first; for a vibrating wire it must be above 0."), "input_range")
        if self.is_wire:
            self._check_wire()
        self._check_temperature()
        return self

    def _check_wire(self) -> None:
        if sum(map(bool, (self.k, self.g, self.b))) != 1 or ((self.a or self.c) and not self.b):
            raise Invalid(Msg("Give one form of certificate: k for K(f² − f0²), g for G(R − R0), or a and b."))
        if sum(map(bool, (self.f0, self.r0, self.c))) != 1:
            raise Invalid(Msg("Give the zero reading once: f0 in Hz, r0 in digits, or a polynomial's c."))
        for key, unit in (("f0", "Hz"), ("r0", "digits")):
            if any(reading <= 0 for reading in getattr(self, key)):
                raise Invalid(Msg("The zero reading is the wire's own, in {unit}, so above 0.", unit=unit), key)

    def _check_temperature(self) -> None:
        given = {key: bool(getattr(self, key)) for key in ("temperature", "kt", "t0")}
        if len(set(given.values())) > 1:
            missing = [key for key, present in given.items() if not present]
            raise Invalid(Msg("A temperature correction also needs: {keys}.", keys=missing))
        if len(self.thermistor) != 3:
            raise Invalid(Msg("Give the thermistor's three coefficients: A, B and C."), "thermistor")

    def result_unit(self, usual: str | None = None) -> str:
        """The unit that the constants give; `usual` where they change the unit and the table does not say to what."""
        unit = self.output_unit or (usual if self.is_wire or self.scale else self.input_unit)
        if unit is None:
            raise Invalid(Msg("Give output_unit, the unit that the certificate's constants lead to."))
        return unit

    @property
    def unit_key(self) -> str:
        """The key to blame for a result in the wrong unit."""
        return "output_unit" if self.output_unit else "input_unit"

    def wires(self, point: Target) -> list[Wire]:
        names = self.names(point)
        thermometers = self.signals(self._thermometers(len(names)), self.temperature_unit, leads=False)
        return [*self.signals(names, self.input_unit), *thermometers]

    def gauges(self, point: Target, factor: float) -> tuple[Gauge, ...]:
        """Each gives its certificate's quantity times `factor`."""
        names = self.names(point)
        low, high = self.input_range or _WIRE_RANGES.get(self.input_unit) or (0.0, 0.0)
        return tuple(
            Gauge(
                name,
                index,
                self.input_unit,
                self._polynomial(index, len(names)),
                (low, high) if low < high else None,
                self._correction(index, len(names)),
                factor,
            )
            for index, name in enumerate(names)
        )

    def _constant(self, key: str, index: int, count: int, default: float = 0.0) -> float:
        given: tuple[float, ...] = getattr(self, key)
        return for_each(given or (default,), count, key)[index]

    def _polynomial(self, index: int, count: int) -> tuple[float, float, float]:
        """Every form as a·x² + b·x + c. The keys of the forms not in use count as 0."""
        given = {key: self._constant(key, index, count) for key in (*_WIRE_KEYS, "zero", "offset")}
        if self.is_wire:
            slope, zero = 1000 * given["k"] + given["g"] + given["b"], given["r0"] + digits(given["f0"])
        else:
            slope, zero = self._constant("scale", index, count, 1.0), given["zero"]
        return given["a"], slope, given["c"] + given["offset"] - (given["a"] * zero + slope) * zero

    def _thermometers(self, count: int) -> tuple[str, ...]:
        return expanded(self.temperature, count, "temperature")

    def _correction(self, index: int, count: int) -> TemperatureCorrection | None:
        if not (thermometers := self._thermometers(count)):
            return None
        return TemperatureCorrection(
            for_each(thermometers, count, "temperature")[index],
            count + index % len(thermometers),
            self._constant("kt", index, count),
            self._constant("t0", index, count),
            self.thermistor if self.temperature_unit == "ohm" else None,
        )


class OneGauge(GaugeTable):
    input: Name | None = None

    def names(self, point: Target) -> tuple[str, ...]:
        return (self.input or point.id,)

    def calculation(self, point: Target) -> Calculation:
        return self.gauges(point, point.per(self.result_unit(point.unit), self.unit_key))[0]


class VibratingWire(OneGauge):
    type: Literal["vibrating_wire"]
    input_unit: Annotated[Literal["Hz", "digits"], AS_UNIT]


class Linear(OneGauge):
    type: Literal["linear"]

    @property
    def is_wire(self) -> bool:
        return False
