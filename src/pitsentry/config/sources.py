"""The [[sources]] tables."""

from typing import Annotated

from pydantic import Field

from pitsentry.config.source_modbus import ModbusRtuSource, ModbusTcpSource
from pitsentry.config.source_mqtt import MqttSource
from pitsentry.config.source_text import Sdi12Source, TextSource

__all__ = ["ModbusRtuSource", "ModbusTcpSource", "MqttSource", "Sdi12Source", "SourceConfig", "TextSource"]

SourceConfig = Annotated[
    MqttSource | ModbusRtuSource | ModbusTcpSource | Sdi12Source | TextSource, Field(discriminator="type")
]
