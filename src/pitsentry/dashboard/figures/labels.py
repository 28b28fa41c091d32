"""Putting each marker's name where it covers no other."""

from collections.abc import Sequence

_SIDES = {
    "top center": (0, 1), "middle right": (1, 0), "middle left": (-1, 0), "bottom center": (0, -1),
    "top right": (1, 1), "top left": (-1, 1), "bottom right": (1, -1), "bottom left": (-1, -1),
}  # fmt: skip
_CHART_PX = (800, 440)  # about what a desktop gives the plan
_MARKER_PX, _LINE_PX, _CHARACTER_PX = 8, 16, 7.5

Spot = tuple[float, float]
Box = tuple[float, float, float, float]  # its centre, and half its width and height


def _overlap(one: Box, other: Box) -> float:
    across, up = (one[axis + 2] + other[axis + 2] - abs(one[axis] - other[axis]) for axis in (0, 1))
    return max(across, 0) * max(up, 0)


def label_sides(names: Sequence[str], spots: Sequence[Spot], extent: Sequence[Spot]) -> list[str]:
    """Plotly's text position for each name. The first get the best. `extent` is all else that the chart shows."""
    spans = (max(values) - min(values) for values in zip(*spots, *extent, strict=True))
    scale = min((pixels / (span or 1) for pixels, span in zip(_CHART_PX, spans, strict=False)), default=1)
    taken: list[Box] = [(x * scale, y * scale, _MARKER_PX, _MARKER_PX) for x, y in spots]
    sides = []
    for name, (x, y, _width, _height) in zip(names, list(taken), strict=True):
        wide, high = len(name) * _CHARACTER_PX / 2, _LINE_PX / 2
        near = [box for box in taken if abs(box[1] - y) < 3 * _LINE_PX]
        boxes = {
            side: (x + right * (wide + _MARKER_PX), y + up * (high + _MARKER_PX), wide, high)
            for side, (right, up) in _SIDES.items()
        }
        covered = {side: round(sum(_overlap(box, other) for other in near)) for side, box in boxes.items()}
        sides.append(min(covered, key=covered.__getitem__))
        taken.append(boxes[sides[-1]])
    return sides
