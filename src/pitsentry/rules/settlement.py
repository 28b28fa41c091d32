"""Final and remaining settlement under a constant load, and the test for paving (DB4201/T 693, 10.2.12)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pitsentry.i18n import Msg
from pitsentry.model.clock import BEGINNING, DAY
from pitsentry.rules.forecast_series import Array

MONTHLY_LIMIT_MM = 5.0
_MONTH_DAYS = 30
_FEWEST_READINGS = 6
_ASAOKA_STEPS = 10
_LEAST_FIT = 0.9  # r² of the method's straight line
# With less than this share of the predicted settlement seen, the curve has hardly begun to bend.
_LEAST_SHARE_SEEN = 1 / 3
# A month's settlement is not read off a gap longer than this.
_LONGEST_GAP_DAYS = 35


@dataclass(frozen=True, slots=True)
class Settlement:
    """Sizes in mm, from the point's initial value. A method that the record does not support gives None."""

    time: int  # of the latest reading
    so_far: float
    hyperbolic: float | None  # the final settlement
    asaoka: float | None
    months: tuple[float, float] | None  # in the 30 days before last, and in the last 30

    @property
    def remaining(self) -> float | None:
        """By the method that leaves more to come."""
        finals = [final for final in (self.hyperbolic, self.asaoka) if final is not None]
        return max(finals) - self.so_far if finals else None

    def sentence(self) -> Msg:
        if self.remaining is None:
            return Msg("The record since the last load does not yet show where the settlement will end")
        first, second = ("—" if final is None else f"{final:.0f} mm" for final in (self.hyperbolic, self.asaoka))
        return Msg(
            "Settled {so_far:.0f} mm, about {remaining:.0f} mm to come (final: hyperbolic {first}, Asaoka {second})",
            so_far=self.so_far,
            remaining=self.remaining,
            first=first,
            second=second,
        )


@dataclass(frozen=True, slots=True)
class PavingTest:
    passed: bool | None  # None: the record cannot tell yet
    reason: Msg


def predict_settlement(times: Sequence[int], cumulative: Sequence[float], since: int = BEGINNING) -> Settlement | None:
    """`cumulative` is in mm, of either sign; `since` is when the load last changed. None with under two readings."""
    record = {time: mm for time, mm in zip(times, cumulative, strict=True) if time >= since and np.isfinite(mm)}
    if len(record) < 2:
        return None
    order = sorted(record)
    days = (np.array(order) - order[0]) / DAY
    settled = np.array([record[time] for time in order]) * (-1 if record[order[-1]] < 0 else 1)
    gained = settled - settled[0]
    enough = len(order) >= _FEWEST_READINGS and days[-1] >= _MONTH_DAYS and gained[-1] > 0

    def final(total: float | None) -> float | None:
        if total is None or gained[-1] < _LEAST_SHARE_SEEN * total:
            return None
        return float(settled[0] + max(total, gained[-1]))

    finals = (final(method(days, gained)) if enough else None for method in (_hyperbolic, _asaoka))
    return Settlement(order[-1], float(settled[-1]), next(finals), next(finals), _last_two_months(days, settled))


def _line(x: Array, y: Array) -> tuple[float, float] | None:
    """Slope and intercept, if the points lie near a rising line."""
    if len(x) < _FEWEST_READINGS - 1 or np.ptp(x) < 1e-9 or np.ptp(y) < 1e-9:
        return None
    if np.corrcoef(x, y)[0, 1] < np.sqrt(_LEAST_FIT):
        return None
    slope, intercept = np.polyfit(x, y, 1)
    return float(slope), float(intercept)


def _hyperbolic(days: Array, gained: Array) -> float | None:
    """t/s = α + β·t, so s tends to 1/β."""
    # Just after loading, t/s is mostly reading error.
    clear = gained >= 0.1 * gained[-1]
    line = _line(days[clear], days[clear] / gained[clear])
    return None if line is None else 1 / line[0]


def _asaoka(days: Array, gained: Array) -> float | None:
    """At equal intervals s(i) = β0 + β1·s(i−1), so s tends to β0/(1 − β1)."""
    even = np.interp(np.linspace(0, days[-1], min(_ASAOKA_STEPS, len(days) - 1) + 1), days, gained)
    line = _line(even[:-1], even[1:])
    return None if line is None or line[0] > 1 - 1e-9 else line[1] / (1 - line[0])


def _last_two_months(days: Array, settled: Array) -> tuple[float, float] | None:
    ends = days[-1] - _MONTH_DAYS * np.array([2.0, 1.0, 0.0])
    if ends[0] < 0 or np.diff(days)[days[1:] > ends[0]].max() > _LONGEST_GAP_DAYS:
        return None
    before_last, last = np.abs(np.diff(np.interp(ends, days, settled))).round(6).tolist()
    return before_last, last


def paving_test(settlement: Settlement | None, allowed_mm: float) -> PavingTest:
    """`allowed_mm` is the remaining settlement that table 25 allows for the class of road and the stretch."""
    if settlement is None or settlement.months is None:
        return PavingTest(None, Msg("The paving test needs two months of readings since the last load"))
    monthly = Msg(
        "settled {first:.1f} and {second:.1f} mm in the last two months, against {limit:g} mm a month",
        first=settlement.months[0],
        second=settlement.months[1],
        limit=MONTHLY_LIMIT_MM,
    )
    slow, remaining = max(settlement.months) <= MONTHLY_LIMIT_MM, settlement.remaining
    if remaining is None:
        passed, to_come = None if slow else False, Msg("the remaining settlement cannot be predicted yet")
    else:
        passed = slow and round(remaining, 6) <= allowed_mm
        to_come = Msg(
            "about {remaining:.0f} mm to come, against {allowed:g} mm", remaining=remaining, allowed=allowed_mm
        )
    verdicts = {True: Msg("Paving test met"), False: Msg("Paving test not met"), None: Msg("Paving test undecided")}
    return PavingTest(
        passed, Msg("{verdict}: {monthly}; {to_come}", verdict=verdicts[passed], monthly=monthly, to_come=to_come)
    )
