"""The files that pages link to."""

import io
import tempfile
from pathlib import Path

from flask import Blueprint, Response, abort, request, send_file

from pitsentry.dashboard.access import current_web
from pitsentry.dashboard.view import whole_number
from pitsentry.service import export, plan, points_upload
from pitsentry.service.corrections import find_point
from pitsentry.service.patrols import photo_path
from pitsentry.store import imports
from pitsentry.store.tables.imports import imports as imports_table

routes = Blueprint("files", __name__, url_prefix="/_files")

_BLANK_TABLE = ("points.csv", "id,section,item,kind,initial,x,y\r\n".encode(export.ENCODING))


def _kept(path: Path, download_name: str | None = None) -> Response:
    if not path.is_file():
        abort(404)
    return send_file(path.resolve(), as_attachment=download_name is not None, download_name=download_name)


def _picture(path: Path) -> Response:
    """Pictures are named by their content, so a browser may keep them."""
    response = _kept(path)
    response.headers["Cache-Control"] = "private, max-age=86400"
    return response


@routes.get("/readings")
def readings() -> Response:
    station = current_web().station
    point = find_point(station.site, request.args.get("point", ""))
    text = io.TextIOWrapper(tempfile.TemporaryFile(), export.ENCODING, newline="")  # noqa: SIM115  the response closes it
    with station.db.read() as connection:
        export.write_csv(connection, station.site, [point.id], text)
    file = text.detach()
    file.seek(0)
    return send_file(file, "text/csv", as_attachment=True, download_name=f"{point.id}.csv")


@routes.get("/points")
def points_table() -> Response:
    name, content = points_upload.table_in_force(current_web().station.site) or _BLANK_TABLE
    return send_file(io.BytesIO(content), as_attachment=True, download_name=name)


@routes.get("/import")
def imported() -> Response:
    station = current_web().station
    with station.db.read() as connection:
        found = imports.find(connection, imports_table.c.id == whole_number(request.args.get("id", "")))
    entry = found[0] if found else abort(404)
    return _kept(station.site.data_folder / entry.kept, " ".join(entry.file.split()))


@routes.get("/photo/<name>")
def photo(name: str) -> Response:
    return _picture(photo_path(current_web().station.site, name))


@routes.get("/plan/<name>")
def drawing(name: str) -> Response:
    return _picture(plan.picture_path(current_web().station.site, name))
