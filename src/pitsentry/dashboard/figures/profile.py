"""An inclinometer's shape against depth, and through time."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import median

from pitsentry.dashboard.figures.base import INK, MUTED, Json, axis, figure, moment, note, safe, thresholds, time_axis
from pitsentry.dashboard.view import View
from pitsentry.i18n import _
from pitsentry.model.figures import figure as number
from pitsentry.model.limit import Limit
from pitsentry.model.point import Section
from pitsentry.model.sample import Sample
from pitsentry.rules.datum import cumulative_by_depth

_HEAT = [[0, "#6b4f9a"], [0.5, "#f7f8fa"], [0.7, "#a3c4d1"], [0.85, "#4f849f"], [1, "#17304a"]]
_GAP_FACTOR = 5  # a pause this many times the usual one is left blank


def curve(name: object, by_depth: Mapping[float, float], **line: object) -> Json:
    return {
        "x": [round(value, 3) for value in by_depth.values()],
        "y": list(by_depth),
        "name": safe(name),
        "mode": "lines",
        "line": {"width": 2, **line},
        "hovertemplate": "%{y} m: %{x:.2f} mm",
    }


def increments(sample: Sample) -> dict[float, float]:
    """How far each depth has moved against the one below it, which shows a slip plane."""
    pairs = pairwise(cumulative_by_depth(sample).items())
    return {depth: value - below for (depth, value), (_lower, below) in pairs}


def change_between(earlier: Sample | None, later: Sample) -> dict[float, float]:
    before = cumulative_by_depth(earlier)
    return {depth: value - before[depth] for depth, value in cumulative_by_depth(later).items() if depth in before}


def _across(depth: float, **line: object) -> Json:
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": depth, "y1": depth, "line": line, "layer": "below"}


def _ground(view: View, section: Section, time: int, deepest: float) -> tuple[list[Json], list[Json]]:
    """Soil layers, struts, the design depth, and the dig level of that time."""
    shapes, notes, top = [], [], 0.0
    left: Json = {"xref": "paper", "x": 0, "xanchor": "left"}
    right: Json = {"xref": "paper", "x": 1, "xanchor": "right"}
    for index, layer in enumerate(section.soil):
        if top < deepest:
            fill = {"fillcolor": f"rgba(148,130,106,{0.05 + index % 2 * 0.07})", "type": "rect"}
            shapes.append(_across(top, width=0) | fill | {"y1": min(layer.bottom_m, deepest)})
            notes.append(note(layer.name, "#857358", y=top, yanchor="top", **left))
        top = layer.bottom_m
    for depth in section.strut_depths_m:
        shapes.append(_across(depth, color=MUTED, width=4) | {"x0": 0.9})
        notes.append(note(_("Strut level"), y=depth, yanchor="bottom", **right))
    shapes.append(_across(section.depth_m, color=MUTED, width=1, dash="dot"))
    notes.append(
        note(_("Design depth {depth} m", depth=number(section.depth_m)), y=section.depth_m, yanchor="top", **right)
    )
    if (dug := view.snapshot.works.dug_depth_at(section.id, time)) is not None:
        shapes.append(_across(dug, color=INK, width=1.2, dash="dash"))
        notes.append(note(_("Dug to {depth} m", depth=number(dug)), INK, y=dug, yanchor="bottom", **left))
    return shapes, notes


def depth_figure(
    view: View, section: Section, time: int, curves: list[Json], title: str, limits: Sequence[Limit] = ()
) -> Json:
    deepest = max((depth for one in curves for depth in one["y"]), default=section.depth_m)
    shapes, notes = _ground(view, section, time, deepest)
    for limit in (limit for limit in limits if limit.measure == "cumulative"):
        top, bottom = limit.depths or (0, deepest)
        for x, name, colour in thresholds(limit, (value for one in curves for value in one["x"])):
            line = {"color": colour, "width": 1.2, "dash": "dash" if name == _("Alarm value") else "solid"}
            end = min(bottom, deepest)
            shapes.append({"type": "line", "x0": x, "x1": x, "y0": top, "y1": end, "line": line})
            place = {"x": x, "y": end, "xanchor": "right", "yanchor": "bottom", "textangle": -90}
            notes.append(note(f"{name} {number(x)}", colour, **place))
    return figure(
        curves,
        xaxis=axis(title, rangemode="tozero"),
        yaxis=axis(
            _("Depth (m)"),
            autorange="reversed",
            autorangeoptions={"minallowed": 0, "maxallowed": max(deepest, section.depth_m) + 1},
        ),
        shapes=shapes,
        annotations=notes,
        showlegend=True,
        legend={"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "font": {"size": 11}},
        hovermode="closest",
    )


def heat_figure(view: View, section: Section, surveys: Sequence[Sample]) -> Json:
    import pandas  # only this figure needs it, and it is slow to load

    zone = view.site.zone
    columns = {survey.time: cumulative_by_depth(survey) for survey in surveys}
    pauses = list(pairwise(columns))
    usual = round(median([later - earlier for earlier, later in pauses] or [0]))
    for earlier, later in pauses:
        if later - earlier > _GAP_FACTOR * usual:
            columns |= {earlier + usual: {}, later - usual: {}}
    times = sorted(columns)
    grid = pandas.DataFrame(columns, columns=times, dtype=float).sort_index().round(2)
    heat = {
        "type": "heatmap",
        "x": [moment(time, zone) for time in times],
        "y": grid.index.tolist(),
        "z": grid.astype(object).where(grid.notna(), None).to_numpy().tolist(),
        "zmid": 0,
        "colorscale": _HEAT,
        "colorbar": {"title": {"text": "mm"}, "thickness": 12, "outlinewidth": 0},
        "hoverongaps": False,
        "hovertemplate": "%{x}<br>%{y} m: %{z} mm<extra></extra>",
    }
    entries = view.snapshot.works.of_section(section.id).entries
    moments = [one.time for one in entries if one.kind == "dug_depth" and times and times[0] < one.time < times[-1]]
    moments = [*times[:1], *moments, *times[-1:]]
    dug = [view.snapshot.works.dug_depth_at(section.id, time) for time in moments]
    level = {"x": [moment(time, zone) for time in moments], "y": dug, "mode": "lines", "name": _("Dug depth")}
    level |= {"line": {"shape": "hv", "color": INK, "width": 1.5, "dash": "dash"}}
    return figure(
        [heat, level] if any(dug) else [heat],
        xaxis=time_axis(showgrid=False),
        yaxis=axis(_("Depth (m)"), autorange="reversed", showgrid=False, zeroline=False),
        showlegend=any(dug),
    )
