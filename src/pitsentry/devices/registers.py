"""Numbers held in 16-bit Modbus registers."""

import struct
from collections.abc import Iterable
from math import isfinite
from typing import Literal, NamedTuple

Format = Literal["uint16", "int16", "uint32", "int32", "float32", "float64"]
# A is the most significant byte. CDAB is "low word first".
Order = Literal["ABCD", "CDAB", "BADC", "DCBA"]

_CODES = {"uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f", "float64": ">d"}


class Block(NamedTuple):
    """Registers that are read in one request."""

    function: int
    start: int
    length: int


def width(form: Format) -> int:
    """In registers."""
    return struct.calcsize(_CODES[form]) // 2


def reordered(data: bytes, order: Order) -> bytes:
    """From the wire's order to big-endian, or back."""
    words = [data[index : index + 2] for index in range(0, len(data), 2)]
    if order in ("CDAB", "DCBA"):
        words.reverse()
    return b"".join(word[::-1] if order in ("BADC", "DCBA") else word for word in words)


def decode(data: bytes, form: Format, order: Order) -> float:
    ordered = reordered(data, order)
    value: float = struct.unpack(_CODES[form], ordered)[0]
    if form == "float32" and isfinite(value):
        # The shortest decimal with the same bits: 2.4 must reach a limit of 2.4, and match a fault code as typed.
        for digits in (6, 7, 8):
            if abs(short := float(f"{value:.{digits}g}")) < 3.4e38 and struct.pack(">f", short) == ordered:
                return short
    return value


def encode(value: float, form: Format, order: Order) -> bytes:
    """A value that does not fit becomes the nearest that does."""
    if form.startswith("float"):
        value = max(-3.4e38, min(value, 3.4e38)) if isfinite(value) else value
    else:
        size = 1 << 16 * width(form)
        low = 0 if form.startswith("u") else -size // 2
        value = round(max(low, min(value, low + size - 1)))
    return reordered(struct.pack(_CODES[form], value), order)


def blocks(wanted: Iterable[Block], longest: int) -> list[Block]:
    """Join neighbours. A gap is never read, as many devices refuse it, and a number is never split."""
    joined: list[Block] = []
    for block in sorted(wanted):
        if joined and (last := joined[-1]).function == block.function and block.start <= last.start + last.length:
            length = max(last.length, block.start + block.length - last.start)
            if length <= max(longest, last.length):
                joined[-1] = last._replace(length=length)
                continue
        joined.append(block)
    return joined
