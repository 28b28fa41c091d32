"""Going down a sheet: titles, then a heading, then rows of readings, and perhaps all of that again."""

from collections.abc import Sequence
from dataclasses import replace

from pitsentry.i18n import Msg
from pitsentry.ingest.files.harvest import Harvest, Refusal
from pitsentry.ingest.files.layout import Finder, Layout
from pitsentry.ingest.files.numbers import Row, is_number, text_of
from pitsentry.ingest.files.page import Page
from pitsentry.ingest.files.table import Table
from pitsentry.ingest.files.titles import is_summary
from pitsentry.model.errors import UserError

MOST_TITLE_ROWS = 200


class SheetReader:
    def __init__(self, page: Page) -> None:
        self.page, self.finder = page, Finder(page.job)
        self.tables: list[Table] = []
        self._headings = 0
        self._titles = 0
        self._retitled = False  # a title between the rows gave those after it another point or date

    def begin(self, layouts: Sequence[Layout]) -> None:
        for table in self.tables:
            table.finish()
        self.tables = [Table(self.page, layout) for layout in layouts]
        self._headings += 1

    def read(self, rows: Sequence[Row], first: int = 1) -> None:
        """`first` is the number of the first of these rows in the sheet."""
        page, index = self.page, 0
        try:
            while index < len(rows) and (self.tables or self._titles <= MOST_TITLE_ROWS):
                page.row = first + index
                index += self._take(rows, index)
        except UserError as error:
            raise Refusal(page.place, error.message) from None

    def _take(self, rows: Sequence[Row], index: int) -> int:
        """Returns the number of rows used."""
        row, tables = rows[index], self.tables
        if row.count("") == len(row):
            return 1
        causes: list[Msg | None] = []
        if tables:
            width = tables[0].layout.width
            if len(row) < width:
                if self.page.from_logger and len(row) > 1 and any(map(is_number, row)):
                    self.page.reject(Msg("The row is cut short"), row)
                    return 1
                row = row + [""] * (width - len(row))
            elif len(row) > width and any(map(is_number, row[width:])):
                return self._other_row(
                    rows, index, Msg("The row has more cells than the heading. Is there a decimal comma?")
                )
            if len(tables) == 1:
                cause = tables[0].take(row)
                return 1 if cause is None else self._other_row(rows, index, cause)
            causes = [table.take(row) for table in tables]
            if None in causes:
                self._reject_panels(row, causes)
                return 1
        return self._other_row(rows, index, causes[0] if causes else None)

    def _reject_panels(self, row: Row, causes: Sequence[Msg | None]) -> None:
        for table, cause in zip(self.tables, causes, strict=True):
            if cause and any(is_number(row[column.index]) for column in table.layout.columns):
                self.page.reject(cause, row)

    def _other_row(self, rows: Sequence[Row], index: int, cause: Msg | None) -> int:
        page, row = self.page, rows[index]
        if not page.from_logger and (found := self.finder.at(rows, index, first=not self.tables)):
            self.begin(found[0])
            return found[1]
        filled = [cell for cell in row if cell != ""]
        if cause and any(map(is_number, filled)) and not is_summary(text_of(filled[0])) and len(set(filled)) > 1:
            page.reject(cause, row)
            return 1
        before = replace(page.titles)
        if not page.from_logger:
            page.titles.take(row, page.job.targets, below_table=bool(self.tables))
        self._titles += 1
        if page.titles != before:
            self._retitled = bool(self.tables)
            for table in self.tables:
                table.titles_changed()
        return 1

    def finish(self) -> Harvest:
        for table in self.tables:
            table.finish()
        harvest = self.page.finish()
        alone = self._headings == 1 and not self._retitled
        harvest.appendable = alone and all(table.layout.time and not table.is_probe for table in self.tables)
        return harvest
