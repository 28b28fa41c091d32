"""How a point's value is computed from raw signals or from other points."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, Protocol

from pitsentry.i18n import Msg
from pitsentry.model.reading import Value


class Input(NamedTuple):
    name: str  # a raw signal or a point; with use="raw" it may be the computed point's own id
    use: Literal["raw", "value", "cumulative"] = "raw"  # as received, or another point's result
    within: int = 0  # its reading nearest in time is used, if no further away than this
    leads: bool = True  # a reading of it makes a result; a barometer or a thermistor only accompanies


class Outcome(NamedTuple):
    value: Value | None  # in the point's unit; None sets the reading aside
    note: Msg | None = None


class Formula(Protocol):
    @property
    def inputs(self) -> tuple[Input, ...]: ...

    @property
    def input_units(self) -> dict[str, str]:
        """The unit in which each raw signal is expected, by its name."""

    @property
    def fingerprint(self) -> str:
        """Text that changes whenever any result could. A change recomputes the point's history."""

    def compute(self, time: int, values: Sequence[Value | None]) -> Outcome:
        """`values` follow `inputs`; None is a missing or faulty input. Never raises."""
