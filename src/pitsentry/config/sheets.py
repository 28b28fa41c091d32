"""Rows of cells from a CSV file or a workbook, within limits of size."""

import csv
import io
import re
import zipfile
from collections import Counter
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from pitsentry.config.text import decode
from pitsentry.i18n import Msg
from pitsentry.model.errors import UserError

MAX_BYTES = 200 * 2**20
MAX_UNPACKED_BYTES = 1000 * 2**20
MAX_CELLS = 50_000_000

_DELIMITERS = ",\t;|，"
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

# An empty cell is "". Every cell of a CSV file is text.
Cell = str | float | int | bool | datetime | date | time | timedelta


class Sheet(NamedTuple):
    name: str  # empty for a CSV file
    rows: list[list[Cell]]  # rows[0][0] is A1; blank rows are kept, so that row numbers are the user's
    delimiter: str = ""  # of a CSV file


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(data: bytes, name: str, *, spread_merged: bool = False) -> list[Sheet]:
    """Goes by the content, not the file's ending. `name` is for errors.

    With `spread_merged`, each cell of a merged range has the range's value; otherwise only the first has.
    """
    if len(data) > MAX_BYTES:
        raise _too_large(name)
    return _workbook(data, name, spread_merged) if is_workbook(data) else [split_text(decode(data, name), name)]


def split_text(text: str, name: str) -> Sheet:
    declared = re.match(r"sep=(.)\n", text)
    delimiter = declared[1] if declared else _delimiter(text)
    rows: list[list[Cell]] = [[]] if declared else []
    body = io.StringIO(text[declared.end() :] if declared else text)
    try:
        for row in csv.reader(body, delimiter=delimiter, skipinitialspace=True):
            # An unclosed quote swallows every row after it.
            if row and row[-1].count("\n") > 0 and row[-1].count(delimiter) > 1 and text.count('"') % 2:
                raise csv.Error
            rows.append([cell.strip() for cell in row])
    except csv.Error:
        raise UserError(
            Msg("{file}, row {row}: a quotation mark is not closed.", file=name, row=len(rows) + 1)
        ) from None
    return Sheet("", rows, delimiter)


def _delimiter(text: str) -> str:
    """The one that splits most lines into the same number of cells."""
    lines = re.sub(r'"[^"\n]*"', "", text[:65536]).split("\n")[:200]

    def regularity(delimiter: str) -> tuple[int, int]:
        counts = Counter(count for line in lines if (count := line.count(delimiter)))
        return max(((lines_alike, count) for count, lines_alike in counts.items()), default=(0, 0))

    return max(_DELIMITERS, key=regularity)


def _workbook(data: bytes, name: str, spread_merged: bool) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        if data.startswith(_ZIP):
            _check_unpacked_size(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets, cells = [], 0
        for entry in book.sheets_metadata:
            if entry.typ == SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(entry.name)
                last_row, last_column = sheet.end or (0, 0)
                cells += (last_row + 1) * (last_column + 1)
                if cells > MAX_CELLS:
                    raise _too_large(name)
                rows = sheet.to_python(skip_empty_area=False)
                for first, last in (sheet.merged_cell_ranges or ()) if spread_merged else ():
                    _spread(rows, first, last)
                sheets.append(
                    Sheet(entry.name, [[c.strip() if isinstance(c, str) else c for c in row] for row in rows])
                )
    except (CalamineError, zipfile.BadZipFile, OSError, ValueError, OverflowError) as error:
        if "limit exceeded" in str(error):
            raise _too_large(name) from None
        message = Msg("{file} is damaged or has a password, and cannot be read: {cause}", file=name, cause=str(error))
        raise UserError(message) from None
    return sheets


def _spread(rows: list[list[Cell]], first: tuple[int, int], last: tuple[int, int]) -> None:
    for row in rows[first[0] : last[0] + 1]:
        for column in range(first[1], min(last[1] + 1, len(row))):
            row[column] = rows[first[0]][first[1]]


def _check_unpacked_size(data: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise _too_large(name)


def _too_large(name: str) -> UserError:
    return UserError(Msg("{file} is too large to read. Split it, or delete stray cells far from the data.", file=name))


def column_letters(index: int) -> str:
    """0 is A, 26 is AA."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
