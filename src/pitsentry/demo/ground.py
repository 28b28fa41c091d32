"""How the simulated pit behaves. Time is in days since digging began; the demo opens on day HISTORY_DAYS."""

import math
import random
from dataclasses import dataclass

HISTORY_DAYS = 42
DESIGN_DEPTH_M = 14.0
GROUND_M = 42.0
# Each lift: the day it begins, the day it ends, and the depth then reached.
LIFTS = ((2, 5, 2.0), (9, 14, 6.0), (19, 25, 10.0), (28, 42, 13.0))
# Each level of struts: its depth, and the day on which it is preloaded.
STRUTS = ((1.5, 6.4), (5.5, 15.4), (9.5, 26.4))
RAIN_DAY = 22.6
# The live incident: the crew digs past the last strut, and the north wall moves a little further.
_INCIDENT_STARTS_S, _INCIDENT_LASTS_S = 8, 16


def _ramp(x: float) -> float:
    return min(max(x, 0.0), 1.0)


def dug_depth(day: float) -> float:
    above = (0.0, *(depth for _, _, depth in LIFTS))
    return sum(
        (depth - top) * _ramp((day - start) / (end - start))
        for (start, end, depth), top in zip(LIFTS, above, strict=False)
    )


def progress(day: float) -> float:
    """0 before digging and 1 when the demo opens. Soil creeps, so movement trails the digging."""

    def felt(until: float) -> float:
        until = min(until, HISTORY_DAYS)
        return sum(dug_depth(until - lag) for lag in range(8)) / 8 + 0.08 * max(until - 2, 0)

    return felt(day) / felt(HISTORY_DAYS)


def _incident(day: float) -> float:
    return _ramp(((day - HISTORY_DAYS) * 86400 - _INCIDENT_STARTS_S) / _INCIDENT_LASTS_S)


def _noise(key: object, day: float, size: float) -> float:
    return random.Random(f"{key} {day:.6f}").gauss(0, size)


@dataclass(frozen=True)
class Wall:
    name: str
    largest_mm: float
    incident_mm: float = 0.0
    noise_mm: float = 0.03

    def at(self, depth: float, day: float) -> float:
        bulge_at = 8.0 + 4.0 * progress(day)
        bulge = 0.9 * math.exp(-(((depth - bulge_at) / 6.0) ** 2)) + 0.1 * math.cos((depth - bulge_at) / 9)
        size = self.largest_mm * progress(day) + self.incident_mm * _incident(day)
        return round(size * bulge + _noise((self.name, depth), day, self.noise_mm), 2)


@dataclass(frozen=True)
class Marker:
    name: str
    final_mm: float
    rain_mm: float = 0.0

    def at(self, day: float) -> float:
        soaked = self.rain_mm if day > RAIN_DAY else 0.0
        return round(self.final_mm * progress(day) + soaked + _noise(self.name, day, 0.08), 2)


@dataclass(frozen=True)
class Strut:
    name: str
    level: int
    preload_kn: float
    final_kn: float

    @property
    def preloaded(self) -> float:
        return STRUTS[self.level][1]

    def at(self, day: float, hour: float) -> float:
        taken_up = (progress(day) - progress(self.preloaded)) / (1 - progress(self.preloaded))
        sun = 22 * math.cos((hour - 14) / 24 * math.tau)  # warm steel pushes harder
        force = self.preload_kn + (self.final_kn - self.preload_kn) * taken_up + 25 * _incident(day)
        return round(force + sun + _noise(self.name, day, 2.5), 1)


@dataclass(frozen=True)
class Well:
    name: str
    start_m: float
    drawdown_m: float

    def at(self, day: float) -> float:
        recharge = 0.22 * _ramp((day - RAIN_DAY) * 2) * math.exp(-max(day - RAIN_DAY, 0) / 4)
        return round(self.start_m - self.drawdown_m * progress(day) + recharge + _noise(self.name, day, 0.003), 3)
