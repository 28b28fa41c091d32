"""Splitting a criterion by stage, direction and depth so that exactly one value holds in each part."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Literal, NamedTuple

from pitsentry.model.works import STAGES
from pitsentry.rules.standards.design import DesignValue

DEEPEST = 1000.0
_HAIR = 1e-6  # depth ranges include their ends, so neighbours stop this short of each other

Direction = Literal["positive", "negative"] | None
_Band = tuple[tuple[float, float] | None, int | None]


class Scope(NamedTuple):
    stages: tuple[str, ...] = ()
    direction: Direction = None
    depths: tuple[float, float] | None = None
    winner: int | None = None  # the index of the value that holds; None for the standard's


def carve(values: Sequence[DesignValue], only_in: tuple[str, ...]) -> Iterator[Scope]:
    """A later value beats an earlier one wherever it applies. `only_in` are the criterion's stages; empty for all."""
    if not any(value.narrowness for value in values):
        yield Scope(only_in, winner=len(values) - 1 if values else None)
        return
    alike: dict[tuple[tuple[Direction, tuple[_Band, ...]], ...], list[str]] = {}
    for stage in only_in or STAGES:
        up, down = _bands(values, stage, "positive"), _bands(values, stage, "negative")
        alike.setdefault(((None, up),) if up == down else (("positive", up), ("negative", down)), []).append(stage)
    for directions, stages in alike.items():
        for direction, bands in directions:
            for depths, winner in bands:
                yield Scope(tuple(stages) if len(alike) > 1 else only_in, direction, depths, winner)


def _bands(values: Sequence[DesignValue], stage: str, direction: Direction) -> tuple[_Band, ...]:
    reach = {
        index: value.depths or (0.0, DEEPEST)
        for index, value in enumerate(values)
        if stage in (value.stages or STAGES) and value.direction in (None, direction)
    }

    def winner_from(depth: float) -> int | None:
        return max((index for index, (top, bottom) in reach.items() if top <= depth <= bottom), default=None)

    edges = {0.0, *(edge for top, bottom in reach.values() for edge in (top, round(bottom + _HAIR, 6)))}
    starts = sorted(edge for edge in edges if 0 <= edge < DEEPEST)
    tops = [next(run) for _, run in groupby(starts, winner_from)]
    if len(tops) == 1:
        return ((None, winner_from(0)),)
    return tuple(
        ((top, round(below - _HAIR, 6)), winner_from(top)) for top, below in pairwise([*tops, DEEPEST + _HAIR])
    )
