"""The [[sources]] tables."""

from typing import Literal

from pitsentry.config.schema import Table


class MqttSource(Table):
    type: Literal["mqtt"]
    host: str
    port: int = 1883
    topic: str = "pitsentry/readings/#"

    def feeds(self) -> dict[str, tuple[str, int | None]]:
        """The points and signals that this source is known to deliver, each with its logger and interval."""
        return {}


SourceConfig = MqttSource
