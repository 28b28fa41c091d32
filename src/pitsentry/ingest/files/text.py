"""A text file as rows, a piece at a time, so that a long one is never all in memory as cells."""

from collections.abc import Iterator
from functools import cached_property

from pitsentry.config.sheets import Sheet, split_text
from pitsentry.config.text import decode
from pitsentry.i18n import Msg
from pitsentry.ingest.files.numbers import Row
from pitsentry.model.errors import UserError

_PIECE = 1 << 20
LONGEST_LINE = 1 << 20


def decoded(data: bytes, name: str) -> str:
    # Western instruments write a degree sign or an accent in their own code page.
    return decode(data, name, "latin-1")


class TextRows:
    def __init__(self, text: str, name: str, delimiter: str = "", first: int = 1) -> None:
        """`first` is the number of the text's first row in its file."""
        self.text, self._name, self._delimiter, self._first = text, name, delimiter, first

    @cached_property
    def head(self) -> Sheet:
        """The first piece."""
        piece = self.text[: self._end_of_piece(0)]
        return self._split(piece, self._delimiter, self._first) if self._delimiter else split_text(piece, self._name)

    def pieces(self) -> Iterator[tuple[list[Row], int]]:
        """Rows, with the number of the first of them."""
        rows, number, start = self.head.rows, self._first, self._end_of_piece(0)
        yield rows, number
        while start < len(self.text):
            number, end = number + len(rows), self._end_of_piece(start)
            rows, start = self._split(self.text[start:end], self.head.delimiter, number).rows, end
            yield rows, number

    def __iter__(self) -> Iterator[Row]:
        return (row for rows, _ in self.pieces() for row in rows)

    def _end_of_piece(self, start: int) -> int:
        end = self.text.find("\n", start + _PIECE) + 1 or len(self.text)
        if end - start > _PIECE + LONGEST_LINE:
            raise UserError(Msg("{file} has a line that is too long to be a row of readings.", file=self._name))
        # A quoted cell may hold a line break.
        if self.text.count('"', start, end) % 2 and (closing := self.text.find('"', end, end + 10_000)) >= 0:
            return self.text.find("\n", closing) + 1 or len(self.text)
        return end

    def _split(self, piece: str, delimiter: str, first: int) -> Sheet:
        try:
            return Sheet("", split_text(f"sep={delimiter}\n{piece}", self._name).rows[1:], delimiter)
        except UserError as error:
            if "row" in error.message.values:
                error.message.values["row"] += first - 2
            raise
