"""Modbus devices that exist only in memory."""

import struct
from collections.abc import Callable, Mapping

from pitsentry.devices.modbus_frames import crc16, rtu_frame, tcp_frame

# Given a device's address and a function (3 or 4): two bytes for each register, or None if no such device answers.
Registers = Callable[[int, int], Mapping[int, bytes] | None]


class ModbusSimulator:
    """Every device of one bus."""

    def __init__(self, registers: Registers, *, tcp: bool = False) -> None:
        self._registers, self._tcp = registers, tcp
        self._held = b""

    def __call__(self, received: bytes) -> bytes:
        self._held += received
        return self._answer_tcp() if self._tcp else self._answer_rtu()

    def _answer_rtu(self) -> bytes:
        replies, start, data = b"", 0, self._held
        for position in range(len(data) - 7):
            length = 11 if data[position + 1] == 16 else 8
            frame = data[position : position + length]
            if position >= start and len(frame) == length and crc16(frame) == 0:
                start = position + length
                if reply := self._reply(frame[0], frame[1:-2]):
                    replies += rtu_frame(frame[0], reply)
        self._held = data[start:][-10:]
        return replies

    def _answer_tcp(self) -> bytes:
        replies = b""
        while len(self._held) >= 12:
            number, protocol, length, address = struct.unpack(">HHHB", self._held[:7])
            if protocol or not 6 <= length <= 254:
                self._held = self._held[1:]
                continue
            if len(self._held) < 6 + length:
                break
            request, self._held = self._held[7 : 6 + length], self._held[6 + length :]
            if reply := self._reply(address, request):
                replies += tcp_frame(number, address, reply)
        return replies

    def _reply(self, address: int, request: bytes) -> bytes:
        function, start, count = struct.unpack(">BHH", request[:5])
        registers = self._registers(address, function)
        if registers is None:
            return b""
        if function in (6, 16):
            return request[:5]
        if function not in (3, 4):
            return bytes([function | 0x80, 1])
        wanted = range(start, start + count)
        if not 1 <= count <= 125 or any(register not in registers for register in wanted):
            return bytes([function | 0x80, 2])
        return bytes([function, 2 * count]) + b"".join(registers[register] for register in wanted)
