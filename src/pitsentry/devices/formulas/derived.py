"""Points computed from other points, or from surveyed coordinates."""

import math
from dataclasses import dataclass

from pitsentry.devices.formulas.dated import Fault, Values, number
from pitsentry.i18n import Msg
from pitsentry.model.formula import Outcome

# No wall moves this far: the coordinates are swapped, or are another point's.
_FURTHEST_M = 50.0


@dataclass(frozen=True, slots=True)
class WeightedSum:
    names: tuple[str, ...]
    weights: tuple[float, ...]

    def __call__(self, values: Values) -> Outcome:
        terms = zip(self.names, self.weights, values, strict=True)
        return Outcome(sum(weight * number(name, value) for name, weight, value in terms))


@dataclass(frozen=True, slots=True)
class Projection:
    """Movement from `origin` along an azimuth. Pairs are (north, east)."""

    names: tuple[str, str]
    origin: tuple[float, float]
    azimuth: float  # radians, clockwise from north
    factor: float  # the point's unit per m

    def __call__(self, values: Values) -> Outcome:
        north, east = (
            number(name, value) - start for name, value, start in zip(self.names, values, self.origin, strict=True)
        )
        if (distance := math.hypot(north, east)) > _FURTHEST_M:
            raise Fault(
                Msg(
                    "The coordinates are {distance:.0f} m from the point's own; are north and east swapped?",
                    distance=distance,
                )
            )
        return Outcome((north * math.cos(self.azimuth) + east * math.sin(self.azimuth)) * self.factor)
