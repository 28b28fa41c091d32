"""SMS-SUBMIT PDUs in UCS-2, the coding that carries Chinese."""

_OCTETS_ALONE = 140
_OCTETS_A_PART = 134
_SUBMIT, _HAS_HEADER = 0x01, 0x40
_INTERNATIONAL, _UCS2 = 0x91, 0x08

UNITS_A_PART = _OCTETS_A_PART // 2


def units(text: str) -> int:
    """An emoji or a rare character takes two."""
    return len(text.encode("utf-16-be")) // 2


def _parts(text: str) -> list[bytes]:
    data = text.encode("utf-16-be")
    if len(data) <= _OCTETS_ALONE:
        return [data]
    parts = [b""]
    for character in text:
        octets = character.encode("utf-16-be")
        if len(parts[-1]) + len(octets) > _OCTETS_A_PART:
            parts.append(b"")
        parts[-1] += octets
    return parts


def submit_pdus(number: str, text: str, reference: int) -> list[bytes]:
    """For a number with its country code. Each PDU starts with a zero: the SIM card knows the message centre."""
    digits = number.removeprefix("+")
    padded = digits + "F" * (len(digits) % 2)
    swapped = bytes.fromhex("".join(second + first for first, second in zip(padded[::2], padded[1::2], strict=True)))
    address = bytes([len(digits), _INTERNATIONAL]) + swapped
    parts, pdus = _parts(text), []
    for sequence, part in enumerate(parts, 1):
        header = bytes([5, 0, 3, reference, len(parts), sequence]) if len(parts) > 1 else b""
        start = bytes([0, _SUBMIT | (_HAS_HEADER if header else 0), 0])
        pdus.append(start + address + bytes([0, _UCS2, len(header + part)]) + header + part)
    return pdus
