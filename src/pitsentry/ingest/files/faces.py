"""A typed probe survey: a column for each face, and perhaps a set of them for each date."""

from pitsentry.config.sheets import Cell
from pitsentry.devices.probe import Faces
from pitsentry.i18n import Msg
from pitsentry.ingest.files.columns import FACES, Column, Role
from pitsentry.ingest.files.layout import Layout
from pitsentry.ingest.files.numbers import Row, split_quantity
from pitsentry.ingest.files.page import Page, not_a_time
from pitsentry.ingest.files.profiles import repeated_depth
from pitsentry.ingest.files.targets import unit_named
from pitsentry.model.errors import UserError
from pitsentry.model.units import factor


class FaceColumns:
    def __init__(self, page: Page, surveys: dict[tuple[str, Cell], dict[Role, Column]]) -> None:
        self._page, self._surveys = page, surveys
        self.used = {column.index for faces in surveys.values() for column in faces.values()}
        self.has_dates = all(date != "" for _, date in surveys)

    @staticmethod
    def of(page: Page, layout: Layout) -> "FaceColumns | None":
        surveys: dict[tuple[str, Cell], dict[Role, Column]] = {}
        for column in layout.columns:
            if column.role in FACES and layout.depth:
                faces = surveys.setdefault((column.name, column.date), {})
                if faces.setdefault(column.role, column) != column:
                    message = Msg(
                        'Two columns are headed "{heading}". Write each survey\'s date above its columns.',
                        heading=column.text,
                    )
                    raise UserError(message)
        whole = {key: faces for key, faces in surveys.items() if Role.A0 in faces and Role.A180 in faces}
        return FaceColumns(page, whole) if whole else None

    def take(self, name: str, time: int, depth: float, row: Row) -> None:
        page = self._page
        for (own, date), faces in self._surveys.items():
            if len(self._surveys) > 1 and all(row[column.index] == "" for column in faces.values()):
                continue
            at = time if date == "" else page.times.read(date)
            if at is None:
                raise UserError(not_a_time(date))
            a0, a180, b0, b180 = (self._millimetres(faces[role], row) if role in faces else None for role in FACES)
            casing = own or name or page.instrument(profile=True)
            if not page.surveys.add_step(casing, at, page.titles.probe, depth, (Faces(a0, a180), Faces(b0, b180))):
                raise UserError(repeated_depth(depth))

    def _millimetres(self, column: Column, row: Row) -> float | None:
        unit = self._page.job.options.unit or column.unit or self._page.titles.unit or "mm"
        size, length = split_quantity(unit)  # a probe may count in 0.01 mm
        scale = factor(unit_named(length or unit) or unit, "mm")
        if scale is None:
            raise UserError(Msg('"{unit}" is not a length. Give the unit of the two faces with --unit.', unit=unit))
        number = self._page.numbers.read(row[column.index])
        return None if number is None else number * scale * ((self._page.numbers.read(size) or 1) if length else 1)
