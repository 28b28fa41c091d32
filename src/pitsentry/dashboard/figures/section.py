"""One section's forces, settlement trough and water level at one time."""

from collections.abc import Sequence

from pitsentry.dashboard.figures.base import COLOURS, INK, SERIES, Json, axis, figure, note, safe
from pitsentry.dashboard.view import View
from pitsentry.i18n import _
from pitsentry.model.figures import figure as number
from pitsentry.model.level import Level
from pitsentry.model.point import Point, Section
from pitsentry.model.sample import Sample
from pitsentry.service.pipeline.resuming import load_timeline

Read = tuple[Point, Sample]


def _series(view: View, reads: Sequence[Read], **trace: object) -> tuple[Json, list[str]]:
    """A trace that names each point, its level and when it was read, and the colours for its marks."""
    levels = [Level(sample.level or 0) for _point, sample in reads]
    hover = [
        safe(f"{point.id} {level.label} {view.when(sample.time)}")
        for (point, sample), level in zip(reads, levels, strict=True)
    ]
    common = {"customdata": [point.id for point, _sample in reads], "hovertext": hover, "hoverinfo": "text"}
    colours = [COLOURS[level.key] if level else "#6c8aae" for level in levels]
    return common | {"cliponaxis": False, "showlegend": False} | trace, colours


def _caption(sample: Sample, *parts: object) -> str:
    return safe(" ".join(map(str, [*parts, *([Level(sample.level).label] if sample.level else [])])))


def forces_figure(view: View, reads: Sequence[Read]) -> Json:
    reads = sorted(reads, key=lambda read: read[0].depth_m or 0)
    names = [safe(point.id) for point, _sample in reads]
    forces = [(sample.value or 0) * point.value_scale for point, sample in reads]
    captions = [_caption(sample, number(force, 0)) for force, (_point, sample) in zip(forces, reads, strict=True)]
    bars, colours = _series(view, reads, type="bar", orientation="h", x=forces, y=names, text=captions, width=0.45)
    ceilings = [
        (name, limit.alarm)
        for name, (point, sample) in zip(names, reads, strict=True)
        for limit in load_timeline(view.connection, point, view.snapshot.works).limits_at(sample.time)
        if limit.criterion == "maximum"
    ]
    tick = {"symbol": "line-ns-open", "size": 20, "color": COLOURS["alarm"], "line": {"width": 2}}
    limits = {"x": [x for _y, x in ceilings], "y": [y for y, _x in ceilings], "mode": "markers", "marker": tick}
    return figure(
        [bars | {"marker": {"color": colours}, "textposition": "auto"}, limits | {"name": _("Alarm value")}],
        xaxis=axis("kN", rangemode="tozero"),
        yaxis=axis(type="category", autorange="reversed", showgrid=False),
        showlegend=True,
    )


def trough_figure(view: View, reads: Sequence[Read]) -> Json:
    """Against the distance from the pit, if every point states its own."""
    placed = all(point.distance_m is not None for point, _sample in reads)
    reads = sorted(reads, key=lambda read: read[0].distance_m or 0)
    line, colours = _series(
        view,
        reads,
        x=[point.distance_m if placed else safe(point.id) for point, _sample in reads],
        y=[sample.cumulative for _point, sample in reads],
        text=[f"{safe(point.id)}<br>{_caption(sample, number(sample.cumulative, 1))}" for point, sample in reads],
        mode="lines+markers+text" if placed else "markers+text",
        textposition="top center",
        line={"color": SERIES[0], "width": 1.6},
    )
    across = axis(_("Distance from the pit (m)"), rangemode="tozero") if placed else axis(type="category")
    return figure(
        [line | {"marker": {"size": 9, "color": colours}}], xaxis=across, yaxis=axis("mm", rangemode="tozero")
    )


def water_figure(view: View, section: Section, time: int, reads: Sequence[Read]) -> Json:
    levels = [(sample.value or 0) * point.value_scale for point, sample in reads]
    captions = [_caption(sample, number(level), "m") for level, (_point, sample) in zip(levels, reads, strict=True)]
    names = [safe(point.id) for point, _sample in reads]
    wells, colours = _series(
        view, reads, x=names, y=levels, text=captions, mode="markers+text", textposition="top center"
    )
    ground, dug = section.ground_elevation_m, view.snapshot.works.dug_depth_at(section.id, time)
    heights = {} if ground is None else {_("Ground surface"): ground}
    if ground is not None and dug:
        heights[_("Dug to {depth} m", depth=number(dug))] = ground - dug
    line = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "line": {"color": INK, "width": 1, "dash": "dash"}}
    return figure(
        [wells | {"marker": {"symbol": "triangle-down", "size": 14, "color": colours}}],
        xaxis=axis(type="category", showgrid=False),
        yaxis=axis(_("Elevation (m)")),
        shapes=[line | {"y0": y, "y1": y} for y in heights.values()],
        annotations=[
            note(name, xref="paper", x=0, xanchor="left", y=y, yanchor="bottom") for name, y in heights.items()
        ],
    )
