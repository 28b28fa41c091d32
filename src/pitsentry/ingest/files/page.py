"""One sheet while it is being read: how it writes numbers and dates, and what it has given so far."""

from collections.abc import Callable, Iterable
from datetime import tzinfo

from pitsentry.config.sheets import Cell, Sheet
from pitsentry.i18n import Msg
from pitsentry.ingest.files.choice import cumulative_refusal
from pitsentry.ingest.files.columns import Column
from pitsentry.ingest.files.harvest import BadRow, Harvest, Job, Refusal
from pitsentry.ingest.files.numbers import Numbers, Row, split_quantity, text_of
from pitsentry.ingest.files.profiles import Surveys, has_moved
from pitsentry.ingest.files.targets import unit_named
from pitsentry.ingest.files.times import Times, date_within
from pitsentry.ingest.files.titles import Titles
from pitsentry.model.clock import FOREVER
from pitsentry.model.errors import UserError
from pitsentry.model.units import factor

_ROWS_THAT_SHOW_THE_DECIMAL_MARK = 5000
_HOPELESS = 10_000  # bad rows with not one good one


class Page:
    def __init__(
        self,
        job: Job,
        sheet: Sheet,
        every_row: Callable[[], Iterable[Row]],
        *,
        zone: tzinfo | None = None,
        among_others: bool = False,
    ) -> None:
        self.job, self.name, self.among_others = job, sheet.name, among_others
        self.harvest, self.surveys = Harvest(), Surveys()
        self.titles = Titles(date=date_within(text_of(sheet.name)))
        self.titles.take_quantity(sheet.name)
        self._shown, self._delimiter = sheet.rows[:_ROWS_THAT_SHOW_THE_DECIMAL_MARK], sheet.delimiter
        self.numbers = Numbers(self._shown, job.options.decimal, sheet.delimiter)
        self.times = Times(job.zone(zone), job.options.date_order, lambda: (c for row in every_row() for c in row))
        self.row = 0  # the one in hand, counted from 1
        self.from_logger = False
        self.must_start_at_zero: dict[str, tuple[Column, int]] = {}  # with the row that first gave each

    @property
    def place(self) -> Msg:
        return self.job.place(self.row, self.name)

    def start_afresh(self, rows: list[Row]) -> None:
        self.harvest, self.surveys = Harvest(), Surveys()
        shown = self._shown + rows[:_ROWS_THAT_SHOW_THE_DECIMAL_MARK]
        self.numbers = Numbers(shown, self.job.options.decimal, self._delimiter)
        self.must_start_at_zero.clear()

    def reject(self, reason: Msg, row: Row) -> None:
        self.harvest.reject(BadRow(self.place, reason, ", ".join(map(str, row))[:1000]))
        if self.harvest.bad_count == _HOPELESS and not self.harvest.count and not self.surveys:
            raise Refusal(*self.harvest.bad_rows[0][:2])

    def instrument(self, *, profile: bool) -> str:
        label = self.titles.point
        if not label or (not self.job.targets.mentioned(label) and self.job.targets.mentioned(self.name)):
            label = "" if date_within(self.name) and not self.job.targets.mentioned(self.name) else text_of(self.name)
        return self.job.instrument(self.harvest, label, profile=profile, among_others=self.among_others)

    def stated_time(self, clock: Cell = "") -> int:
        """The time of a table with no dates of its own."""
        if not self.titles.date or (self.job.options.time and not self.among_others):
            return self.times.read(self.job.options.time, clock) or self.job.given_time()
        time = self.times.read(self.titles.date, clock)
        if time is None:
            raise UserError(not_a_time(self.titles.date))
        return time

    def depth(self, cell: Cell, unit: str) -> float | None:
        """In metres."""
        number, typed = self.numbers.read(cell), ""
        if number is None:
            figure, typed = split_quantity(cell)
            number = self.numbers.read(figure)
        scale = factor(unit_named(typed or unit) or typed or unit or "m", "m")
        if scale is None and not typed:
            raise UserError(Msg('"{unit}" is not a unit of depth. Write it like 深度(m).', unit=unit))
        return None if number is None or scale is None or abs(number) > 1e9 else round(number * scale, 4)

    def finish(self) -> Harvest:
        self.surveys.finish(self.job, self.harvest)
        for name, (column, row) in self.must_start_at_zero.items():
            known = [
                one for one in (*self.job.history(name, FOREVER), *self.harvest.readings[name]) if one.value is not None
            ]
            if known and has_moved(min(known, key=lambda one: one.time).value):
                raise Refusal(self.job.place(row, self.name), cumulative_refusal(name, column).message)
        return self.harvest


def not_a_time(cell: Cell) -> Msg:
    if cell == "":
        return Msg("The row has no date")
    return Msg('"{text}" is not a time. Write it like 2026-03-01 08:00.', text=text_of(cell))
