"""The demo's site folder, written as an engineer would write one."""

import csv
from pathlib import Path
from typing import Any

import tomli_w

from pitsentry.demo import layout
from pitsentry.demo.ground import DESIGN_DEPTH_M, GROUND_M, STRUTS
from pitsentry.i18n import _, language


def _section(name: str, title: str) -> dict[str, Any]:
    layers = ((_("Fill"), 2.5), (_("Silty clay"), 9.0), (_("Fine sand"), 15.5), (_("Gravel"), 24.0))
    return {
        "id": name,
        "name": title,
        "grade": 1,
        "depth_m": DESIGN_DEPTH_M,
        "support": "braced",
        "ground_elevation_m": GROUND_M,
        "strut_depths_m": [depth for depth, _day in STRUTS],
        "soil": [{"name": soil, "bottom_m": bottom} for soil, bottom in layers],
    }


def write_site(folder: Path, **tables: Any) -> None:
    """`tables` are further top-level tables, such as sources."""
    head = {
        "name": _("Simulated pit"),
        "standards": ["beijing"],
        "language": language(),
        "simulated": True,
        "outline": layout.OUTLINE,
    }
    content = {
        "site": head,
        "sections": [_section("A", _("North side")), _section("B", _("South side"))],
        "contacts": [{"name": _("Duty engineer"), "email": "duty@example.com"}],
    }
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "site.toml").write_text(tomli_w.dumps(content | tables), "utf-8")
    points = layout.points()
    with (folder / "points.csv").open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for point in points for key in point)))
        writer.writeheader()
        writer.writerows(points)
