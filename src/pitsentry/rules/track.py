"""One series under its limits: a plain point, or one depth of a profile."""

from collections.abc import Sequence
from datetime import tzinfo

from pitsentry.model.clock import local_date
from pitsentry.rules.check import Check, CheckState
from pitsentry.rules.rate import RateWindow


class Track:
    __slots__ = ("armed", "states", "window")

    def __init__(self) -> None:
        self.window = RateWindow()
        self.states: dict[str, CheckState] = {}  # by Check.key; only those with something to remember
        self.armed: list[str] = []  # minimum limits that the value has once been over

    def advance(
        self, checks: Sequence[Check], time: int, value: float, cumulative: float, zone: tzinfo
    ) -> tuple[float | None, bool]:
        """Judge the next reading. Returns its rate, and whether there may be anything new to remember."""
        times = self.window.times
        previous = times[-1] if times else time
        rate = self.window.add(time, cumulative)
        stirred = False
        for check in checks:
            quantity = check.quantity(value, cumulative, rate)
            state = self.states.get(check.key)
            if check.arms_at is not None and check.key not in self.armed:
                if quantity <= check.arms_at:
                    continue
                self.armed.append(check.key)
                stirred = True
            if state is None:
                if check.severity(quantity) < check.floor:
                    continue
                state = self.states[check.key] = CheckState()
            new_days = (local_date(time, zone) - local_date(previous, zone)).days if check.measure == "rate" else 0
            check.advance(state, quantity, time, time - previous, new_days)
            if not state.reached and not state.runs:
                del self.states[check.key]
            stirred = True
        return rate, stirred

    def keep_only(self, checks: Sequence[Check]) -> None:
        """Forget the tiers of limits that no longer apply."""
        tiers = {(check.key, tier.name) for check in checks for tier in check.tiers}
        for key, state in list(self.states.items()):
            state.reached = {name: since for name, since in state.reached.items() if (key, name) in tiers}
            state.runs = {name: run for name, run in state.runs.items() if (key, name) in tiers}
            if not state.reached and not state.runs:
                del self.states[key]
