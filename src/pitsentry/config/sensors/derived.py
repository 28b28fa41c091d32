"""Tables for points that are derived from other points or from coordinates."""

import math
from typing import Annotated, Literal

from pydantic import Field, PositiveFloat

from pitsentry.config.schema import Duration, Invalid
from pitsentry.config.sensors.base import FormulaTable, Name, Names, Target, TwoNumbers, Wire
from pitsentry.devices.formulas.dated import Calculation
from pitsentry.devices.formulas.derived import Projection, WeightedSum
from pitsentry.i18n import Msg
from pitsentry.model.clock import HOUR
from pitsentry.model.formula import Input
from pitsentry.model.names import fold_name


class PairTable(FormulaTable):
    """Computed from the cumulative movements of two points, in mm."""

    points: Names
    within: Duration = 6 * HOUR

    def wires(self, point: Target) -> list[Wire]:
        folded = set(map(fold_name, self.points))
        if len(self.points) != 2 or len(folded) != 2:
            raise Invalid(Msg("Name two different points."), "points")
        if fold_name(point.id) in folded:
            raise Invalid(Msg("A point cannot be computed from itself."), "points")
        return [Wire(Input(name, "cumulative", self.within)) for name in self.points]


class Tilt(PairTable):
    type: Literal["tilt"]
    distance_m: PositiveFloat

    def calculation(self, point: Target) -> Calculation:
        weight = point.per("‰") / self.distance_m
        return WeightedSum(self.points, (weight, -weight))


class Differential(PairTable):
    type: Literal["differential"]

    def calculation(self, point: Target) -> Calculation:
        return WeightedSum(self.points, (point.per("mm"), -point.per("mm")))


class Convergence(PairTable):
    type: Literal["convergence"]

    def calculation(self, point: Target) -> Calculation:
        return WeightedSum(self.points, (point.per("mm"), point.per("mm")))


class Coordinates(FormulaTable):
    type: Literal["coordinates"]
    north: Name | None = None
    east: Name | None = None
    input_unit: Literal["m"] = "m"
    north0_m: float
    east0_m: float
    azimuth_deg: Annotated[float, Field(ge=0, le=360)] | None = None
    toward: TwoNumbers | None = None

    def wires(self, point: Target) -> list[Wire]:
        return self.signals(self._names(point), self.input_unit)

    def calculation(self, point: Target) -> Calculation:
        return Projection(self._names(point), (self.north0_m, self.east0_m), self._azimuth(), point.per("m"))

    def _names(self, point: Target) -> tuple[str, str]:
        return self.north or f"{point.id}.N", self.east or f"{point.id}.E"

    def _azimuth(self) -> float:
        if self.azimuth_deg is not None and self.toward is None:
            return math.radians(self.azimuth_deg)
        if self.azimuth_deg is None and self.toward and self.toward != (self.north0_m, self.east0_m):
            return math.atan2(self.toward[1] - self.east0_m, self.toward[0] - self.north0_m)
        raise Invalid(Msg("Give the direction of the pit once: azimuth_deg, or toward with a place inside the pit."))
