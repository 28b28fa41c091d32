"""The live source for each kind of [[sources]] table."""

from collections.abc import Callable

from pitsentry.config.sources.kinds import ModbusRtuSource, MqttSource, SourceConfig, TextSource
from pitsentry.ingest.mqtt.connection import Session
from pitsentry.ingest.mqtt.subscriber import Subscriber
from pitsentry.ingest.polled.bus import DialledPoller, Poller
from pitsentry.ingest.polled.text import TextReader
from pitsentry.ingest.source import LiveSource, Surroundings


def live_source(config: SourceConfig, around: Surroundings, session: Callable[[MqttSource], Session]) -> LiveSource:
    if isinstance(config, MqttSource):
        return Subscriber(config, around, session(config))
    if isinstance(config, TextSource):
        return TextReader(config, around)
    if isinstance(config, ModbusRtuSource) and config.listen:
        return DialledPoller(config, around)
    return Poller(config, around)
