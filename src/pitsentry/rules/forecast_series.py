"""From a point's record to one reading a day, all at the same time of day."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pitsentry.model.clock import DAY, MINUTE
from pitsentry.model.reading import Profile, Value

Array = NDArray[np.float64]

HISTORY_DAYS = 42
# Where surveys are far apart, this many are used even if they are older, back to OLDEST_DAYS.
SPARSE_READINGS = 8
OLDEST_DAYS = 180
_FEWEST_READINGS = 6
_DENSE_PER_DAY = 4
_SAME_TIME_OF_DAY = 30 * MINUTE


class DailySeries(NamedTuple):
    """Oldest first. Arrays have a column for each depth; a point that is no profile has one."""

    time: int  # of the latest reading
    days: Array  # from it, so the last is 0
    values: Array
    depths: tuple[float, ...] | None
    swing: tuple[float, float]  # how far below and above these readings a logger's daily cycle goes


def daily_series(times: Sequence[int], values: Sequence[Value | None]) -> DailySeries | None:
    """None if there are too few days to go on."""
    usable = {time: value for time, value in zip(times, values, strict=True) if value is not None and _finite(value)}
    if not usable:
        return None
    latest = max(usable)
    newest = usable[latest]
    depths = newest.depths if isinstance(newest, Profile) else None
    by_day: dict[int, list[int]] = {}
    for time, value in usable.items():
        if latest - time <= OLDEST_DAYS * DAY and _covers(value, depths):
            by_day.setdefault(round((latest - time) / DAY), []).append(time)
    dense = sum(map(len, by_day.values())) >= _DENSE_PER_DAY * len(by_day)
    chosen = _one_a_day(by_day, latest, _SAME_TIME_OF_DAY) if dense else {}
    if len(chosen) < _FEWEST_READINGS:
        chosen = _one_a_day(by_day, latest, DAY)
    if len(chosen) < _FEWEST_READINGS:
        return None
    rows = np.array([_row(usable[time], depths) for time in chosen.values()], dtype=float)
    days = (np.array(list(chosen.values())) - latest) / DAY
    swing = _swing(usable, by_day, chosen) if dense and depths is None else (0.0, 0.0)
    return DailySeries(latest, days, rows, depths, swing)


def _finite(value: Value) -> bool:
    if isinstance(value, Profile):
        return bool(value.values) and math.isfinite(sum(value.values))
    return math.isfinite(value)


def _covers(value: Value, depths: tuple[float, ...] | None) -> bool:
    if not isinstance(value, Profile):
        return depths is None
    return depths is not None and (value.depths == depths or set(depths) <= set(value.depths))


def _row(value: Value, depths: tuple[float, ...] | None) -> Sequence[float]:
    if not isinstance(value, Profile):
        return (value,)
    if value.depths == depths:
        return value.values
    by_depth = value.by_depth()
    return [by_depth[depth] for depth in depths or ()]


def _one_a_day(by_day: dict[int, list[int]], latest: int, leeway: int) -> dict[int, int]:
    """Whole days apart, the daily heat cycle cancels. Keyed by age in days, oldest first."""
    chosen: dict[int, int] = {}
    for age in sorted(by_day):
        if age > HISTORY_DAYS and len(chosen) >= SPARSE_READINGS:
            break
        offset, time = min((abs(latest - age * DAY - time), time) for time in by_day[age])
        if offset <= leeway:
            chosen[age] = time
    return dict(reversed(chosen.items()))


def _swing(usable: dict[int, Value], by_day: dict[int, list[int]], chosen: dict[int, int]) -> tuple[float, float]:
    spreads = [np.array([usable[time] for time in by_day[age]]) - usable[at] for age, at in chosen.items()]
    return float(np.median([day.min() for day in spreads])), float(np.median([day.max() for day in spreads]))
