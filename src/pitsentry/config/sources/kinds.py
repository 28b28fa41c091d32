"""The [[sources]] tables."""

from typing import Annotated

from pydantic import Field

from pitsentry.config.sources.modbus import ModbusRtuSource, ModbusTcpSource
from pitsentry.config.sources.mqtt import MqttSource
from pitsentry.config.sources.text import Sdi12Source, TextSource

__all__ = ["ModbusRtuSource", "ModbusTcpSource", "MqttSource", "Sdi12Source", "SourceConfig", "TextSource"]

SourceConfig = Annotated[
    MqttSource | ModbusRtuSource | ModbusTcpSource | Sdi12Source | TextSource, Field(discriminator="type")
]
