"""Heights of water and of ground: a gauge's reading against a datum, and against a second gauge if there is one."""

from dataclasses import dataclass

from pitsentry.devices.formulas.dated import Fault, Values
from pitsentry.devices.formulas.gauge import Gauge
from pitsentry.i18n import Msg
from pitsentry.model.formula import Outcome


@dataclass(frozen=True, slots=True)
class Height:
    """datum + gauge − reference, each already signed and in the point's unit."""

    datum: float
    gauge: Gauge
    reference: Gauge | None = None  # a barometer, a reference cell or a benchmark

    def __call__(self, values: Values) -> Outcome:
        height, note = self.gauge.read(values)
        if self.reference is None:
            return Outcome(self.datum + height, note)
        try:
            common, reference_note = self.reference.read(values)
        except Fault as fault:
            # Going on without it would show the weather, or evaporation, as movement.
            raise Fault(Msg("No value without its reference: {cause}", cause=fault.reason)) from None
        return Outcome(self.datum + height - common, Msg.joined(note, reference_note))
