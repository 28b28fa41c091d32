"""Splitting a broker's byte stream into messages, which we read, and control packets, which paho reads.

paho makes three system calls for each message and one for each acknowledgement. Each call hands the interpreter to
the thread that is writing the database, so a busy site would fall behind.
"""

from pitsentry.i18n import Msg
from pitsentry.model.errors import UserError

_PUBLISH = 3
_LARGEST_HEADER = 1 << 17
RETAINED_OR_REDELIVERED = 0b1001

Message = tuple[bytes, bytes, int, bytes]  # topic, payload, flags, the packet that acknowledges it


class Splitter:
    def __init__(self, version5: bool, largest_payload: int) -> None:
        """A larger payload is cut short, though never to within the limit, and the rest of it is passed over."""
        self._version5, self._largest = version5, largest_payload + _LARGEST_HEADER
        self._held = b""
        self._to_skip = 0

    def feed(self, data: bytes) -> list[Message | bytes]:
        if self._to_skip:
            data, self._to_skip = data[self._to_skip :], max(0, self._to_skip - len(data))
        data = self._held + data
        packets: list[Message | bytes] = []
        start, size = 0, len(data)
        while start + 2 <= size:
            length, body = data[start + 1], start + 2
            if length > 127:
                length, body = _long_number(data, start + 1)
            end = body + min(length, self._largest)
            if end > size:
                break
            first = data[start]
            if first >> 4 == _PUBLISH:
                packets.append(self._message(data, first, body, end))
            elif length > self._largest:
                raise _not_mqtt()
            else:
                packets.append(data[start:end])
            start = body + length
        self._held = data[start:]
        self._to_skip += max(0, start - size)
        return packets

    def _message(self, data: bytes, flags: int, body: int, end: int) -> Message:
        if end - body < 2 or flags & 4:  # we never ask for QoS 2
            raise _not_mqtt()
        position = topic_end = body + 2 + (data[body] << 8 | data[body + 1])
        acknowledgement = b""
        if flags & 2:
            position += 2
            acknowledgement = b"\x40\x02" + data[topic_end:position]
        if self._version5:
            if position < end and data[position] == 0:
                position += 1
            else:
                properties, position = _long_number(data, position)
                position += properties
        if position > end:
            raise _not_mqtt()
        return data[body + 2 : topic_end], data[position:end], flags, acknowledgement


def _long_number(data: bytes, start: int) -> tuple[int, int]:
    """A variable-length integer and where it ends. If it is not all here, it ends beyond the data."""
    value = 0
    for count, byte in enumerate(data[start : start + 4]):
        value |= (byte & 127) << 7 * count
        if byte < 128:
            return value, start + count + 1
    if len(data) >= start + 4:
        raise _not_mqtt()
    return 0, len(data) + 1


def _not_mqtt() -> UserError:
    return UserError(Msg("What answers there is not an MQTT broker. Check port and tls."))
