"""Matching a formula's inputs in time. The result does not depend on the order in which they arrived."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pitsentry.model.formula import Input
from pitsentry.model.reading import Value


class Signal(NamedTuple):
    """An input's readings in time order. None is a fault."""

    times: Sequence[int]
    values: Sequence[Value | None]

    def nearest(self, time: int, within: int) -> int | None:
        after = bisect_left(self.times, time)
        close = [i for i in (after - 1, after) if 0 <= i < len(self.times) and abs(self.times[i] - time) <= within]
        return min(close, key=lambda index: abs(self.times[index] - time), default=None)


class Round(NamedTuple):
    time: int
    values: list[Value | None]
    complete: bool  # every leading input has reported, if only a fault


def rounds(inputs: Sequence[Input], signals: Sequence[Signal], since: int) -> Iterator[Round]:
    """A round takes the time of its first-listed leading input."""
    pairs = list(zip(inputs, signals, strict=True))
    leaders = [(source, signal) for source, signal in pairs if source.leads]
    times = {
        time
        for rank, (_, signal) in enumerate(leaders)
        for time in signal.times
        if time >= since and all(other.nearest(time, source.within) is None for source, other in leaders[:rank])
    }
    for time in sorted(times):
        found = [(source, signal, signal.nearest(time, source.within)) for source, signal in pairs]
        values = [None if index is None else signal.values[index] for _, signal, index in found]
        yield Round(time, values, all(index is not None for source, _, index in found if source.leads))
