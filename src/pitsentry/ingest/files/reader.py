"""From a file's bytes to readings, whatever its format."""

from collections.abc import Sequence
from typing import NamedTuple

from pitsentry.config.sheets import MAX_BYTES, Sheet, is_workbook, read_sheets
from pitsentry.i18n import Msg
from pitsentry.ingest.files.harvest import Harvest, Job, Refusal
from pitsentry.ingest.files.numbers import is_number
from pitsentry.ingest.files.page import Page
from pitsentry.ingest.files.sheet import SheetReader
from pitsentry.ingest.files.text import TextRows, decoded
from pitsentry.model.errors import UserError
from pitsentry.model.names import fold_name
from pitsentry.model.schema import advice


class Appended(NamedTuple):
    data: bytes
    first_row: int


def check_size(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise UserError(Msg("{file} is larger than {size} MB. Split it.", file=name, size=MAX_BYTES >> 20))


def read_file(data: bytes, job: Job, appended: Appended | None = None) -> Harvest:
    """Raises UserError if the file gives nothing.

    With `appended`, `data` is the start of the file and serves only for its heading.
    """
    check_size(len(data), job.file)
    if is_workbook(data):
        harvest = _read_workbook(read_sheets(data, job.file, spread_merged=True), job)
    else:
        harvest = _read_text(decoded(data, job.file), job, appended)
    if not harvest.count and appended is None:
        if harvest.bad_rows:
            raise Refusal(*harvest.bad_rows[0][:2])
        raise Refusal(job.place(), Msg.joined(Msg("There are no readings in it."), *harvest.remarks) or job.place())
    return harvest


def _read_text(text: str, job: Job, appended: Appended | None) -> Harvest:
    rows = TextRows(text, job.file)
    reader = SheetReader(Page(job, rows.head, lambda: rows))
    for piece, first in rows.pieces():
        reader.read(piece, first)
        if not reader.tables:
            raise _no_table(job, rows.head)
    return reader.finish()


def _read_workbook(sheets: Sequence[Sheet], job: Job) -> Harvest:
    chosen = [sheet for sheet in sheets if fold_name(job.options.sheet) in ("", fold_name(sheet.name))]
    if job.options.sheet and not chosen:
        hint = advice(job.options.sheet, [sheet.name for sheet in sheets])
        raise Refusal(job.place(), Msg('It has no sheet "{name}". {advice}', name=job.options.sheet, advice=hint))
    filled = [sheet for sheet in chosen if any(is_number(cell) for row in sheet.rows for cell in row)]
    harvest = Harvest()
    for sheet in filled:
        reader = SheetReader(Page(job, sheet, sheet.rows.copy, among_others=len(filled) > 1))
        try:
            reader.read(sheet.rows)
            if not reader.tables:
                raise _no_table(job, sheet)
            harvest.absorb(reader.finish())
        except Refusal as refusal:
            harvest.reject(refusal.row)
    return harvest


def _no_table(job: Job, sheet: Sheet) -> Refusal:
    row = next((number for number, row in enumerate(sheet.rows, 1) if len(set(row) - {""}) > 1), 0)
    return Refusal(
        job.place(row, sheet.name),
        Msg(
            "No table of readings was found. It needs a row of headings such as 时间, 点号, 测值 "
            'or time, point, value; or name the columns by number, as in --column "3=ZQS-1".'
        ),
    )
