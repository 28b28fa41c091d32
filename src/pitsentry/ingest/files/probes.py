"""Probe inclinometers' own files: Digitilt .dux, RST and Sisgeo."""

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from xml.etree.ElementTree import Element

from pitsentry.config.sheets import Cell, Sheet
from pitsentry.devices.probe import Faces
from pitsentry.i18n import Msg
from pitsentry.ingest.files.harvest import Harvest, Job, Refusal
from pitsentry.ingest.files.numbers import Row, is_number, text_of
from pitsentry.ingest.files.page import Page, not_a_time
from pitsentry.ingest.files.profiles import downward, repeated_depth
from pitsentry.ingest.files.targets import unit_named
from pitsentry.ingest.files.text import TextRows
from pitsentry.ingest.files.times import Times
from pitsentry.ingest.files.xml import parse_xml
from pitsentry.model.errors import UserError
from pitsentry.model.units import factor

_AFTER_DUX_NAMES = 12  # fields; the site's and casing's names before them may hold commas

Numbered = tuple[int, Row]


def _page(job: Job, rows: list[Row]) -> tuple[Page, list[Numbered]]:
    trimmed = [(number, _trimmed(row)) for number, row in enumerate(rows, 1)]
    return Page(job, Sheet("", rows), rows.copy), [(number, row) for number, row in trimmed if row]


def _trimmed(row: Row) -> Row:
    filled = [index for index, cell in enumerate(row) if cell != ""]
    return row[: filled[-1] + 1] if filled else []


def _time(times: Times, day: Cell, clock: Cell = "") -> int:
    time = times.read(day, clock)
    if time is None:
        raise UserError(not_a_time(f"{day} {clock}".strip()))
    return time


def _positive(page: Page, cell: Cell) -> float:
    number = page.numbers.read(cell)
    if number is None or number <= 0:
        raise UserError(Msg('"{text}" cannot be the probe\'s constant or its step.', text=text_of(cell)))
    return number


def _millimetres(unit: Cell) -> float:
    size = factor(unit_named(text_of(unit)) or text_of(unit), "mm")
    if size is None:
        raise UserError(Msg('"{unit}" is not a unit of length.', unit=text_of(unit)))
    return size


def _step(page: Page, rows: Sequence[Numbered], stated: Cell) -> float:
    """A survey may be read at another step than its casing's usual one."""
    depths = sorted({depth for _, row in rows if (depth := page.numbers.read(row[0])) is not None})
    return median(lower - upper for upper, lower in pairwise(depths)) if len(depths) > 3 else _positive(page, stated)


def _add(page: Page, casing: str, time: int, probe: str, rows: Sequence[Numbered], unit: Cell, scale: float) -> None:
    """Each row is a depth in `unit`, then A0, A180, B0 and B180. `scale` makes those millimetres."""
    steps: dict[float, tuple[Faces, Faces]] = {}
    width = median(len(row) for _, row in rows) if rows else 0
    for page.row, row in rows:
        depth = page.depth(row[0], text_of(unit))
        if depth is None or len(row) < width or len(row) > 5:
            page.reject(Msg("The row is not a depth followed by the readings of both faces"), row)
            continue
        counts = [page.numbers.read(cell) for cell in [*row, "", "", "", ""][1:5]]
        a0, a180, b0, b180 = (None if count is None else count * scale for count in counts)
        if steps.setdefault(depth, axes := (Faces(a0, a180), Faces(b0, b180))) != axes:
            raise Refusal(page.place, repeated_depth(depth))
    if steps:
        sign, name = downward(list(steps)), page.job.instrument(page.harvest, casing, profile=True)
        page.job.add_survey(page.harvest, name, time, {depth * sign + 0.0: one for depth, one in steps.items()}, probe)


def dux(text: str, job: Job) -> Harvest:
    page, rows = _page(job, list(TextRows(text, job.file)))
    marks = [at for at, (_, row) in enumerate(rows) if re.match(r"(installation|survey) v\d", text_of(row[0]).lower())]
    installation: Row = []
    for start, end in pairwise([*marks, len(rows)]):
        line, body = rows[start][1], rows[start + 1 : end]
        if text_of(line[0]).lower().startswith("i"):
            installation = line
            continue
        if len(installation) < _AFTER_DUX_NAMES + 3 or len(line) < 6:
            raise Refusal(job.place(rows[start][0]), Msg("Its heading is not complete."))
        names = [text_of(cell) for cell in installation[2:-_AFTER_DUX_NAMES]]
        casing = next(filter(job.targets.instrument, names), names[0])
        unit = installation[-2]
        scale = _step(page, body, installation[-9]) * _millimetres(unit) / _positive(page, line[5])
        _add(page, casing, _time(page.times, line[1]), text_of(line[4]), body, unit, scale)
    return page.harvest


def rst(text: str, job: Job) -> Harvest:
    page, rows = _page(job, list(TextRows(text, job.file)))
    texts = [[text_of(cell) for cell in row] for _, row in rows[:100]]
    start = next((at for at, row in enumerate(texts) if "face a+" in map(str.lower, row[1:2])), 0)
    stated = {row[0].lower(): row[1:] for row in texts[:start] if len(row) > 1}
    dated = next((key for key in stated if key.startswith("reading date")), "")
    if not (dated and "depth units" in stated and "reading units" in stated):
        raise UserError(Msg("Its heading is not complete."))
    order = re.search(r"\((m/d/y|d/m/y|y/m/d)\)", dated)
    times = Times(job.zone(), job.options.date_order or (order[1].replace("/", "") if order else ""))
    if page.numbers.read(stated.get("offset correction", ["0"])[0]):
        page.harvest.remark(Msg("The offset correction that the file states was not applied."))
    body = [(number, row) for number, row in rows[start + 1 :] if any(map(is_number, row))]
    casing, probe = ",".join(stated.get("borehole", [])), stated.get("probe serial#", [""])[0]
    time, scale = _time(times, *stated[dated][:2]), _millimetres(stated["reading units"][0])
    _add(page, casing, time, probe, body, stated["depth units"][0], scale)
    return page.harvest


def sisgeo(text: str, job: Job) -> Harvest:
    root = parse_xml(text)
    surveys = [(test, _sisgeo_rows(test)) for test in root.iter("test")]
    page, _ = _page(job, [row for _, rows in surveys for _, row in rows])
    unit = root.get("unit", "")
    for test, rows in surveys:
        instrument = next((one for part in (test, root) for one in part.iter("instrument")), Element("instrument"))
        if "sin" not in instrument.get("unit", "").lower():
            raise UserError(
                Msg('Readings in "{unit}" cannot be read; export them as sin α.', unit=instrument.get("unit"))
            )
        scale = (
            _step(page, rows, root.get("step", "")) * _millimetres(unit) / _positive(page, instrument.get("factor", ""))
        )
        _add(
            page,
            root.get("casing", ""),
            _time(page.times, test.get("date", "")),
            instrument.get("serial", ""),
            rows,
            unit,
            scale,
        )
    return page.harvest


def _sisgeo_rows(test: Element) -> list[Numbered]:
    first, turned = (
        {step.get("depth", "").strip(): step for run in test.iter("run") if run.get("type") == kind for step in run}
        for kind in ("A1B1", "A3B3")
    )
    missing = Element("step")
    return [
        (0, [depth, *(run.get(depth, missing).get(axis, "") for axis in "AB" for run in (first, turned))])
        for depth in first | turned
    ]
