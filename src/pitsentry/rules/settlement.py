"""Final and remaining settlement under a constant load, and the test for paving (DB4201/T 693, 10.2.12)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pitsentry.i18n import Msg
from pitsentry.model.clock import BEGINNING, DAY
from pitsentry.model.figures import figure
from pitsentry.rules.forecast_series import Array
from pitsentry.rules.standards.packs import PavingRule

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
    months: tuple[float, ...]  # in each 30 days that the record covers without a long gap, up to the latest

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
    return Settlement(order[-1], float(settled[-1]), next(finals), next(finals), _months(days, settled))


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


def _months(days: Array, settled: Array) -> tuple[float, ...]:
    unbroken_from = days[1:][np.diff(days) > _LONGEST_GAP_DAYS].max(initial=0.0)
    ends = days[-1] - _MONTH_DAYS * np.arange((days[-1] - unbroken_from) // _MONTH_DAYS, -1, -1)
    return tuple(np.abs(np.diff(np.interp(ends, days, settled))).round(6).tolist())


def paving_test(settlement: Settlement | None, rule: PavingRule) -> PavingTest:
    if settlement is None or len(settlement.months) < rule.months:
        return PavingTest(
            None, Msg("The paving test needs {months} months of readings since the last load", months=rule.months)
        )
    recent = settlement.months[-rule.months :]
    monthly = Msg(
        "settled {amounts} mm in the latest months, against {limit:g} mm a month",
        amounts=[figure(amount) for amount in recent],
        limit=rule.monthly_mm,
    )
    little_left, to_come = _remaining_test(settlement.remaining, rule.remaining_mm)
    passed = max(recent) <= rule.monthly_mm and little_left
    verdict = {True: Msg("Paving test met"), False: Msg("Paving test not met"), None: Msg("Paving test undecided")}
    return PavingTest(
        passed, Msg("{verdict}: {monthly}; {to_come}", verdict=verdict[passed], monthly=monthly, to_come=to_come)
    )


def _remaining_test(remaining: float | None, allowed: float | None) -> tuple[bool | None, Msg]:
    if remaining is None:
        return None, Msg("the remaining settlement cannot be predicted yet")
    if allowed is None:
        return None, Msg("the allowed remaining settlement needs the section's road_class and stretch")
    compared = Msg("about {remaining:.0f} mm to come, against {allowed:g} mm", remaining=remaining, allowed=allowed)
    return round(remaining, 6) <= allowed, compared
