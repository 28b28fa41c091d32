"""A siren on a relay, switched by a Modbus coil."""

import struct
import threading
from contextlib import closing

from pitsentry.config.channels import SirenChannel
from pitsentry.devices.links import LineSettings, Link, SerialLink, SocketLink
from pitsentry.devices.modbus import Master, Target
from pitsentry.model.clock import SECOND
from pitsentry.model.delivery import Outcome
from pitsentry.notify.channels.base import Answer, Endpoint, NotSent

_WRITE_COIL, _ON = 5, 0xFF00


class _CoilMaster(Master):
    def write_coil(self, link: Link, target: Target, coil: int, on: bool) -> None:
        reply = self._ask(link, target, struct.pack(">BHH", _WRITE_COIL, coil, _ON if on else 0))
        if reply[0] != _WRITE_COIL:
            raise NotSent(Outcome.FAILED, f"Modbus exception {reply[1]}")


class Siren(Endpoint[SirenChannel]):
    def switch(self, on: bool) -> Answer:
        return self.answer_to(lambda: self._write(on))

    def _write(self, on: bool) -> str:
        config = self.config
        master = _CoilMaster(tcp=config.host is not None and config.framing == "tcp", baud=config.baud)
        with closing(self._open()) as link:
            master.write_coil(link, Target(config.address, config.timeout / SECOND, retries=1), config.coil, on)
        return f"coil {config.coil} = {int(on)}"

    def _open(self) -> Link:
        config, never = self.config, threading.Event()
        if config.host is not None:
            return SocketLink.to(config.host, config.port, never)
        return SerialLink(str(config.serial), LineSettings(config.baud, parity=config.parity), never)
