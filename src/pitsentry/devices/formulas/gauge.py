"""One gauge's signal to the quantity on its certificate."""

import math
from dataclasses import dataclass

from pitsentry.devices.formulas.dated import Fault, Values, number
from pitsentry.i18n import Msg
from pitsentry.model.formula import Outcome

# Steinhart-Hart coefficients of the 3 kΩ thermistor that most vibrating-wire gauges carry.
THERMISTOR_3K = (1.4051e-3, 2.369e-4, 1.019e-7)
# An open or shorted thermistor reads far outside this.
_CREDIBLE_CELSIUS = (-50.0, 120.0)
_ZERO_CELSIUS = 273.15


def digits(hertz: float) -> float:
    return hertz * hertz / 1000


def thermistor_celsius(ohms: float, coefficients: tuple[float, ...] = THERMISTOR_3K) -> float | None:
    if ohms <= 0:
        return None
    a, b, c = coefficients
    log = math.log(ohms)
    inverse = a + b * log + c * log**3
    return 1 / inverse - _ZERO_CELSIUS if inverse > 0 else None


@dataclass(frozen=True, slots=True)
class TemperatureCorrection:
    name: str
    slot: int  # its place among the formula's inputs
    per_degree: float
    reference: float
    thermistor: tuple[float, ...] | None  # None where the signal is already in °C

    def amount(self, values: Values) -> float | None:
        try:
            signal = number(self.name, values[self.slot])
        except Fault:
            return None
        celsius = signal if self.thermistor is None else thermistor_celsius(signal, self.thermistor)
        if celsius is None or not _CREDIBLE_CELSIUS[0] <= celsius <= _CREDIBLE_CELSIUS[1]:
            return None
        return self.per_degree * (celsius - self.reference)


@dataclass(frozen=True, slots=True)
class Gauge:
    """factor × (a·x² + b·x + c + temperature correction), where x is the signal, or its digits if it is in Hz."""

    name: str
    slot: int
    unit: str  # of the signal
    polynomial: tuple[float, float, float]
    valid: tuple[float, float] | None = None
    correction: TemperatureCorrection | None = None
    factor: float = 1.0

    def read(self, values: Values) -> tuple[float, Msg | None]:
        """Raises Fault where the signal is no measurement."""
        signal = number(self.name, values[self.slot])
        self._check(signal)
        x = digits(signal) if self.unit == "Hz" else signal
        a, b, c = self.polynomial
        quantity = (a * x + b) * x + c
        if self.correction is None:
            return self.factor * quantity, None
        if (amount := self.correction.amount(values)) is None:
            note = Msg("Not corrected for temperature: {name} has no usable reading", name=self.correction.name)
            return self.factor * quantity, note
        return self.factor * (quantity + amount), None

    def __call__(self, values: Values) -> Outcome:
        return Outcome(*self.read(values))

    def _check(self, signal: float) -> None:
        if self.valid is None or self.valid[0] <= signal <= self.valid[1]:
            return
        raise Fault(
            Msg(
                "Sensor fault: {name} reads {signal:g} {unit}, outside {low:g} to {high:g}",
                name=self.name,
                signal=signal,
                unit=self.unit,
                low=self.valid[0],
                high=self.valid[1],
            )
        )
