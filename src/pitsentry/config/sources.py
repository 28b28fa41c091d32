"""The [[sources]] tables."""

from pitsentry.config.source_mqtt import MqttSource

SourceConfig = MqttSource
