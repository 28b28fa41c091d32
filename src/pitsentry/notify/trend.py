"""The picture in an alarm's email. It is drawn in a few milliseconds, as the alarm waits for it."""

import io
from collections.abc import Sequence
from datetime import tzinfo
from functools import cache
from math import ceil, floor, log10

from PIL import Image, ImageDraw, ImageFont

from pitsentry.model.clock import to_minute
from pitsentry.model.figures import figure

_WIDTH, _HEIGHT = 600, 240
_LEFT, _TOP, _RIGHT, _BOTTOM = 60, 14, _WIDTH - 56, _HEIGHT - 26
_PAPER, _INK, _GRID, _TRACE, _ALARM, _CONTROL = range(6)
_PALETTE = bytes.fromhex("ffffff 444444 e3e3e3 1f5fbf e07000 c01020")
_MOST_MARKERS = 60


@cache
def _font() -> ImageFont.ImageFont:
    """Figures only: the PC may have no font for Chinese, so the words go in the caption."""
    return ImageFont.load_default_imagefont()


def _ticks(low: float, high: float) -> list[float]:
    rough = (high - low) / 7
    step = next(size for factor in (1, 2, 5, 10) if (size := factor * 10.0 ** floor(log10(rough))) >= rough)
    return [count * step for count in range(ceil(low / step), floor(high / step) + 1)]


def draw_trend(series: Sequence[tuple[int, float]], alarm: float | None, control: float | None, zone: tzinfo) -> bytes:
    """A PNG of values against time, oldest first, with the limits as dashed lines."""
    limits = [(value, colour) for value, colour in ((alarm, _ALARM), (control, _CONTROL)) if value is not None]
    values = [value for _, value in series] + [value for value, _ in limits]
    margin = (max(values) - min(values)) * 0.08 or 1.0
    low, high = min(values) - margin, max(values) + margin
    start, end = series[0][0], series[-1][0]

    def y(value: float) -> float:
        return _BOTTOM - (value - low) / (high - low) * (_BOTTOM - _TOP)

    image = Image.new("P", (_WIDTH, _HEIGHT), _PAPER)
    image.putpalette(_PALETTE)
    draw = ImageDraw.Draw(image)
    for value in _ticks(low, high):
        draw.line([(_LEFT, y(value)), (_RIGHT, y(value))], _GRID)
        draw.text((4, y(value) - 6), figure(value, 4).rjust(8), _INK, _font())
    for value, colour in limits:
        for left in range(_LEFT, _RIGHT, 12):
            draw.line([(left, y(value)), (left + 7, y(value))], colour, 2)
        draw.text((_RIGHT + 8, y(value) - 6), figure(value), colour, _font())
    draw.text((_LEFT, _BOTTOM + 8), to_minute(start, zone), _INK, _font())
    draw.text((_RIGHT - 96, _BOTTOM + 8), to_minute(end, zone), _INK, _font())

    trace = [(_RIGHT - (end - time) / (end - start or 1) * (_RIGHT - _LEFT), y(value)) for time, value in series]
    draw.line(trace, _TRACE, 2)
    for marker in trace if len(trace) <= _MOST_MARKERS else trace[-1:]:
        draw.circle(marker, 3, _TRACE)
    file = io.BytesIO()
    image.save(file, "PNG", compress_level=1)
    return file.getvalue()
