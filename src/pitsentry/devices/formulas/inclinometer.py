"""Profiles: from a chain of in-place sensors, and from a probe survey hung from a surveyed top."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pitsentry.devices.formulas.dated import Fault, Values, number
from pitsentry.i18n import Msg
from pitsentry.model.formula import Outcome
from pitsentry.model.reading import Profile, Value


class Segment(NamedTuple):
    name: str
    slot: int
    depth_m: float  # of its upper end
    length_mm: float
    scale: float
    zero: float


@dataclass(frozen=True, slots=True)
class Chain:
    """The casing's shape, summed from the toe. A dead sensor's depth is left out, and the rules hold its step."""

    segments: tuple[Segment, ...]  # deepest first
    signal: Literal["sin", "deg", "mm"]
    steepest_deg: float
    most_dead: int
    factor: float  # the point's unit per mm
    fault_values: tuple[float, ...] = ()
    out_of_service: tuple[str, ...] = ()

    def __call__(self, values: Values) -> Outcome:
        shape: dict[float, float] = {}
        dead: list[str] = []
        total = 0.0
        for segment in self.segments:
            step = self._step_mm(segment, values[segment.slot])
            if step is None:
                dead.append(segment.name)
            else:
                total += step
                shape[segment.depth_m] = total * self.factor
        if len(dead) > self.most_dead:
            raise Fault(
                Msg(
                    "{dead} of the chain's {total} sensors give no usable reading, too many for a profile: {names}",
                    dead=len(dead),
                    total=len(self.segments),
                    names=dead,
                )
            )
        note = Msg("Movement is not measured at these dead sensors: {names}", names=dead) if dead else None
        return Outcome(Profile.of(shape, summed_from_toe=True), note)

    def _step_mm(self, segment: Segment, value: Value | None) -> float | None:
        if not isinstance(value, int | float) or value in self.fault_values or segment.name in self.out_of_service:
            return None
        tilt = segment.scale * (value - segment.zero)
        if self.signal == "deg":
            return segment.length_mm * math.sin(math.radians(tilt)) if abs(tilt) <= self.steepest_deg else None
        step = tilt * segment.length_mm if self.signal == "sin" else tilt
        return step if abs(step) <= segment.length_mm * math.sin(math.radians(self.steepest_deg)) else None


@dataclass(frozen=True, slots=True)
class HungFromTop:
    """Inputs: the probe's profile, the top's cumulative movement at about that time, and the same from further off."""

    name: str
    top: str
    factor: float  # the point's unit per mm

    def __call__(self, values: Values) -> Outcome:
        survey, top_now, top_nearest = values
        if not isinstance(survey, Profile) or not survey.values:
            raise Fault(Msg("{name} has no profile; give a depth with each value", name=self.name))
        if top_now is None and top_nearest is None:
            raise Fault(Msg("The profile is kept but not judged until its top, {top}, is surveyed", top=self.top))
        shift = number(self.top, top_nearest if top_now is None else top_now) - survey.values[0]
        moved = tuple((value + shift) * self.factor for value in survey.values)
        stale = Msg("The top, {top}, was not surveyed with this profile; its nearest survey is used", top=self.top)
        return Outcome(Profile(survey.depths, moved, instrument=survey.instrument), stale if top_now is None else None)
