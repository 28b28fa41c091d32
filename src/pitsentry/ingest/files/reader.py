"""From a file's bytes to readings, whatever its format."""

import re
from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

from pitsentry.config.sheets import MAX_BYTES, Sheet, is_workbook, read_sheets
from pitsentry.i18n import Msg
from pitsentry.ingest.files.formats import LoggerFormat, SurveyFormat, recognise
from pitsentry.ingest.files.harvest import Harvest, Job, Refusal
from pitsentry.ingest.files.numbers import is_number
from pitsentry.ingest.files.page import Page
from pitsentry.ingest.files.sheet import SheetReader
from pitsentry.ingest.files.text import TextRows, decoded, without_gaps, without_torn_quotes
from pitsentry.model.errors import UserError
from pitsentry.model.names import fold_name
from pitsentry.model.schema import advice


class Appended(NamedTuple):
    data: bytes
    first_row: int


class NoReadings(Refusal):
    """Nothing is wrong with the file, but it has no rows yet."""


def check_size(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise UserError(Msg("{file} is larger than {size} MB. Split it.", file=name, size=MAX_BYTES >> 20))


def read_file(data: bytes, job: Job, appended: Appended | None = None) -> Harvest:
    """Raises UserError if the file gives nothing.

    With `appended`, `data` is the start of the file and serves only for its heading.
    """
    check_size(len(data), job.file)
    if not data:
        raise NoReadings(job.place(), Msg("The file is empty."))
    if is_workbook(data):
        harvest = _read_workbook(read_sheets(data, job.file, spread_merged=True), job)
    else:
        harvest = _read_text(decoded(data, job.file), job, appended)
    if not harvest.count and appended is None:
        if harvest.bad_rows:
            raise Refusal(*harvest.bad_rows[0][:2])
        raise NoReadings(job.place(), Msg.joined(Msg("There are no readings in it."), *harvest.remarks) or job.place())
    return harvest


def _read_text(text: str, job: Job, appended: Appended | None) -> Harvest:
    known = recognise(text)
    if known is None:
        return _read_table(TextRows(text, job.file), job, appended)
    try:
        harvest = known.read(text, job) if isinstance(known, SurveyFormat) else _read_logger(known, text, job, appended)
    except UserError as error:
        raise Refusal.of(error, job.place()) from None
    harvest.kind = Msg.verbatim(known.kind)
    return harvest


def _read_table(rows: TextRows, job: Job, appended: Appended | None) -> Harvest:
    more = _appended_rows(appended, rows, job)
    reader = SheetReader(Page(job, rows.head, lambda: chain(rows, more or ())))
    for piece, first in rows.pieces():
        reader.read(piece, first)
        if not reader.tables:
            raise _no_table(job, rows.head)
    return _finish(reader, more)


def _read_logger(known: LoggerFormat, text: str, job: Job, appended: Appended | None) -> Harvest:
    harvest = Harvest()
    tables = known.tables(text, job, harvest)
    for table in tables:
        more = _appended_rows(appended, table.body, job)
        if more and re.search(known.mark, more.text, re.MULTILINE | re.IGNORECASE):
            return Harvest()  # a new heading: the file has to be read from its start
        reader = SheetReader(Page(job, table.body.head, partial(chain, table.body, more or ()), zone=table.zone))
        reader.begin_logger(table.columns, table.body.head.rows)
        for piece, first in table.body.pieces():
            reader.read(piece, first)
        harvest.absorb(_finish(reader, more if table is tables[-1] else None))
    harvest.appendable = known.grows and all(table.columns == tables[0].columns for table in tables)
    return harvest


def _appended_rows(appended: Appended | None, above: TextRows, job: Job) -> TextRows | None:
    if appended is None:
        return None
    text = decoded(without_gaps(appended.data), job.file)
    return TextRows(without_torn_quotes(text), job.file, above.head.delimiter, appended.first_row)


def _finish(reader: SheetReader, more: TextRows | None) -> Harvest:
    if more is not None:
        reader.skip_to(more.head.rows)
        for piece, first in more.pieces():
            reader.read(piece, first)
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
            "or time, point, value, or with a point, a date or a depth above each column. "
            'Without one, name the columns by number, as in --column "3=ZQS-1".'
        ),
    )
