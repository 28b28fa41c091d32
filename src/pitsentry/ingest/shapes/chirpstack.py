"""ChirpStack v4 uplink events."""

from typing import Any

from pitsentry.config.sources.mqtt import MqttSource
from pitsentry.ingest.shapes.record import Record, Records, find, flattened, name_at, need


def read(message: Any, _source: MqttSource) -> Records:
    need(message, "deviceInfo", dict)
    if "data" not in message and "object" not in message:
        return ()  # a join, a status report or an acknowledgement
    device = name_at(message, "deviceInfo.deviceName", "deviceInfo.devEui")
    return (Record(find(message, "time"), flattened(need(message, "object", dict)), device),)
