"""The site in plan, with each point's level."""

from collections import defaultdict
from collections.abc import Callable

from pitsentry.dashboard.components.kit import STANDINGS
from pitsentry.dashboard.figures.base import COLOURS, INK, Json, figure, safe
from pitsentry.dashboard.snapshot import standing
from pitsentry.dashboard.view import View, href
from pitsentry.service.plan import Drawing, stored_drawing
from pitsentry.service.status import PointStatus

_SYMBOLS = {
    "normal": "circle", "watch": "square", "warning": "triangle-up", "alarm": "diamond", "danger": "x",
    "stale": "circle-x-open", "none": "circle-open", "ended": "line-ew-open",
}  # fmt: skip
_RAISED = ("watch", "warning", "alarm", "danger")
_MOST_LABELLED = 80

Place = Callable[[float, float], tuple[float, float]]


def _markers(key: str, statuses: list[PointStatus], place: Place, crowded: bool, ink: str) -> Json:
    spots = [place(status.point.x or 0.0, status.point.y or 0.0) for status in statuses]
    raised = key in _RAISED
    labelled = not crowded or (raised and len(statuses) <= _MOST_LABELLED)
    return {
        "x": [round(x, 2) for x, _y in spots],
        "y": [round(y, 2) for _x, y in spots],
        "text": [safe(status.point.id) for status in statuses],
        "customdata": [status.point.id for status in statuses],
        "name": str(STANDINGS[key]),
        "mode": "markers+text" if labelled else "markers",
        "textposition": "bottom center" if raised else "top center",
        "textfont": {"size": 13 if raised else 11, "weight": 700 if raised else 400}
        | ({"color": ink} if raised else {}),
        "marker": {"symbol": _SYMBOLS[key], "color": COLOURS[key], "size": (17 if raised else 10) - 5 * crowded},
        "hovertemplate": "%{text} %{fullData.name}<extra></extra>",
        "cliponaxis": False,
    }


def _backdrop(drawing: Drawing) -> Json:
    frame = {"xref": "x", "yref": "y", "x": 0, "y": 0, "sizex": drawing.width, "sizey": drawing.height}
    return {"source": href(f"_files/plan/{drawing.picture}"), "layer": "below", "opacity": 0.6, **frame}


def plan_figure(view: View, *, dark: bool = False) -> Json | None:
    """None where there is nothing to draw."""
    groups = defaultdict(list)
    for status in view.snapshot.statuses.values():
        if status.point.x is not None:
            groups[standing(status)].append(status)
    if not groups and not view.site.outline:
        return None
    drawing = stored_drawing(view.site)
    drawing = drawing if drawing and drawing.references else None
    place: Place = drawing.place if drawing else lambda x, y: (x, y)
    unlisted = {"hoverinfo": "skip", "showlegend": False}
    data: list[Json] = []
    if drawing:  # a picture alone does not stretch the axes
        corners = {"x": [0, drawing.width], "y": [0, -drawing.height]}
        data.append({**corners, "mode": "markers", "opacity": 0, **unlisted})
    elif edge := [*view.site.outline, *view.site.outline[:1]]:
        look = {"mode": "lines", "fill": "toself", "fillcolor": "rgba(125,140,160,.12)", "line": {"color": "#8896a5"}}
        data.append({"x": [x for x, _y in edge], "y": [y for _x, y in edge], **look, **unlisted})
    crowded = sum(map(len, groups.values())) > _MOST_LABELLED
    ink = "#fff" if dark else INK
    data += [_markers(key, groups[key], place, crowded, ink) for key in reversed(STANDINGS) if key in groups]
    drawn = figure(
        data,
        xaxis={"visible": False},
        yaxis={"visible": False, "scaleanchor": "x"},
        margin={"l": 16, "r": 16, "t": 16, "b": 8},
        legend={"orientation": "h", "x": 0, "y": 0, "yanchor": "top", "itemclick": False, "itemdoubleclick": False},
        showlegend=True,
        hovermode="closest",
        images=[_backdrop(drawing)] if drawing else [],
    )
    if dark:
        drawn["layout"]["font"] |= {"color": "#aab6c3", "size": 15}
    return drawn
