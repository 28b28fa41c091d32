"""How fast a backlog at a real Mosquitto is taken in, against paho's own loop in the same run.

Run from the checkout: python -m benchmarks.mqtt_receive [MESSAGES]
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from pitsentry.model.reading import Batch
from tests.support.broker import TOPIC, Broker
from tests.support.needs import wait_for
from tests.support.sites import Pit, point, write_site
from tests.support.sources import Live

POINTS, EACH = 300, 3
FIRST = 1772323200


class Counter:
    """Commits at once, so that only the source is timed."""

    readings = 0

    def submit(self, batch: Batch, stored: Callable[[], None] | None = None) -> None:
        self.readings += len(batch.readings)
        if stored is not None:
            stored()


def backlog(count: int) -> list[str]:
    loggers = POINTS // EACH
    return [
        json.dumps(
            {
                "time": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(FIRST + 60 * (number // loggers))),
                "readings": {f"P{number % loggers * EACH + index}": number % 7 / 100 for index in range(EACH)},
            }
        )
        for number in range(count)
    ]


def plain_paho(broker: Broker, messages: list[str]) -> float:
    """It only counts the messages."""
    client, got = Client(CallbackAPIVersion.VERSION2, "plain", clean_session=False), []
    client.on_subscribe = lambda *_: client.disconnect()
    client.on_message = lambda *_: got.append(None)
    client.connect("127.0.0.1", broker.port)
    client.subscribe(TOPIC, 1)
    client.loop_forever()
    broker.publish(*messages)
    began = time.perf_counter()
    client.reconnect()
    while len(got) < len(messages):
        client.loop()
    return time.perf_counter() - began


def source(broker: Broker, messages: list[str], *, store: bool) -> float:
    pit = Pit(write_site(broker.folder / "site", *(point(f"P{index}") for index in range(POINTS)), broker.source()))
    with Live(pit) as live:
        live.listening()
    broker.publish(*messages)
    began, counter = time.perf_counter(), Counter()
    with Live(pit, None if store else counter) as live:
        wait_for(lambda: counter.readings + live.intake.readings_stored == EACH * len(messages), 600)
        seconds = time.perf_counter() - began
    pit.station.close()
    return seconds


def main() -> None:
    messages = backlog(int(sys.argv[1]) if sys.argv[1:] else 50_000)
    ways: dict[str, Callable[[Broker], float]] = {
        "paho's loop, counting only": lambda broker: plain_paho(broker, messages),
        "the source, to readings": lambda broker: source(broker, messages, store=False),
        "the source, judged and committed": lambda broker: source(broker, messages, store=True),
    }
    baseline = 0.0
    for name, way in ways.items():
        with tempfile.TemporaryDirectory() as folder, Broker(Path(folder)) as broker:
            seconds = way(broker)
        baseline = baseline or seconds
        print(f"{name:34}{len(messages) / seconds:9.0f} messages/s{baseline / seconds:6.1f}×")


if __name__ == "__main__":
    main()
