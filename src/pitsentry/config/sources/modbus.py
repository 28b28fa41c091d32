"""[[sources]] with type = "modbus_rtu" or "modbus_tcp"."""

import re
from ipaddress import IPv4Network, IPv6Network, ip_network
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pitsentry.config.schema import Invalid, Table
from pitsentry.config.sources.base import Name, Port
from pitsentry.config.sources.lines import BusSource, Channel, Device, Timeout
from pitsentry.devices.models import Model, models
from pitsentry.devices.registers import Block, Format, Order, width
from pitsentry.i18n import Msg
from pitsentry.model.schema import OneOrMore, advice

Word = Annotated[int, Field(ge=0, le=0xFFFF)]


def _packet(text: Any) -> bytes:
    try:
        packet: bytes = bytes.fromhex(text[4:]) if text.startswith("hex:") else text.encode()
    except (AttributeError, ValueError):
        packet = b""
    if not 1 <= len(packet) <= 128:
        raise Invalid(Msg('Write the packet as text, or as bytes like "hex:AA 55 01". It takes 1 to 128 bytes.'))
    return packet


def _listen_address(given: Any) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[?([\w.:-]+?)\]?:)?([0-9]{1,5})", str(given))
    if match is None or not 0 < int(match[2]) < 65536:
        raise Invalid(Msg('Write a port, for this PC alone, or an address and a port such as "0.0.0.0:5020".'))
    return match[1] or "127.0.0.1", int(match[2])


def _network(text: Any) -> IPv4Network | IPv6Network:
    try:
        return ip_network(str(text), strict=False)
    except ValueError:
        raise Invalid(Msg('"{text}" is not an address or a network such as 10.8.0.0/24.', text=text)) from None


Packet = Annotated[bytes, BeforeValidator(_packet)]
Network = Annotated[IPv4Network | IPv6Network, BeforeValidator(_network)]


class Register(Channel):
    address: Word
    channel: str | int | None = None
    function: Literal[3, 4] = 3
    format: Format = "uint16"
    order: Order = "ABCD"

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.address + width(self.format) > 0x10000:
            raise Invalid(Msg("This must be at most {bound}.", bound=0x10000 - width(self.format)), "address")
        return self

    @property
    def block(self) -> Block:
        return Block(self.function, self.address, width(self.format))


class Trigger(Table):
    address: Word
    value: Word = 1
    function: Literal[6, 16] = 6
    wait: Timeout = 0


class ModbusDevice(Device):
    address: Annotated[int, Field(ge=0, le=255)] = 1
    model: str | None = None
    trigger: Trigger | None = None
    max_read: Annotated[int, Field(ge=1, le=125)] = 32
    registers: Annotated[tuple[Register, ...], Field(min_length=1)]

    @model_validator(mode="before")
    @classmethod
    def _with_model(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("registers"), list):
            return given
        name = given.get("model")
        if name is not None and str(name) not in models():
            raise Invalid(
                Msg('"{word}" is not allowed here. {advice}', word=name, advice=advice(name, models())), "model"
            )
        model = None if name is None else models()[name]
        registers = [_with_channel(keys, model, index) for index, keys in enumerate(given["registers"])]
        return (model.defaults if model else {}) | given | {"registers": registers}

    @property
    def channels(self) -> tuple[Register, ...]:
        return self.registers


def _with_channel(keys: Any, model: Model | None, index: int) -> Any:
    if not isinstance(keys, dict) or "channel" not in keys:
        return keys
    name = str(keys["channel"])
    if model is None:
        raise Invalid(Msg("A channel needs the device's model."), "registers", index, "channel")
    if name not in model.channels:
        message = Msg('"{word}" is not allowed here. {advice}', word=name, advice=advice(name, model.channels))
        raise Invalid(message, "registers", index, "channel")
    return model.channels[name] | keys


class ModbusSource(BusSource):
    devices: Annotated[tuple[ModbusDevice, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _devices_agree(self) -> Self:
        addresses = [device.address for device in self.devices]
        for index, address in enumerate(addresses):
            if address in addresses[:index]:
                raise Invalid(Msg("Another device on this line has the same address."), "devices", index, "address")
        self.check_channels("registers")
        return self


class ModbusTcpSource(ModbusSource):
    type: Literal["modbus_tcp"]
    host: Name
    port: Port = 502


class ModbusRtuSource(ModbusSource):
    type: Literal["modbus_rtu"]
    listen: Annotated[tuple[str, int], BeforeValidator(_listen_address)] | None = None
    registration: Packet | None = None
    heartbeat: Packet | None = None
    allow_from: Annotated[tuple[Network, ...], OneOrMore] = ()

    def ways(self) -> dict[str, object]:
        return super().ways() | {"listen": self.listen}

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.listen and self.registration is None:
            raise Invalid(Msg("This key needs {other} beside it.", other="registration"), "listen")
        for key in ("registration", "heartbeat", "allow_from"):
            if getattr(self, key) and not self.listen:
                raise Invalid(Msg("This key needs {other} beside it.", other="listen"), key)
        for index, device in enumerate(self.devices):
            if device.address == 0:  # the broadcast address, which no device answers
                raise Invalid(Msg("This must be at least {bound}.", bound=1), "devices", index, "address")
        return self

    @property
    def place(self) -> str:
        if self.registration is None:
            return super().place
        text = self.registration.decode("latin-1")
        return f"DTU {text if text.isascii() and text.isprintable() else self.registration.hex().upper()}"
