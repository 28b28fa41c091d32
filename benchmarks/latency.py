"""From publishing a reading to its alarm mail being accepted, beside Prometheus and Alertmanager."""

import itertools
import multiprocessing
import random
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC
from pathlib import Path

import orjson

from benchmarks import prometheus
from benchmarks.load import Publisher, quiet_messages, quiet_site
from benchmarks.screens import screens
from pitsentry.model.clock import iso, system_clock
from tests.support.broker import Broker
from tests.support.mail import MailServer
from tests.support.needs import wait_for
from tests.support.running import RunProcess

POINTS, TRIALS = 1000, 200
SCREENS = [""] * 4 + ["wall"] * 2 + ["alarms", "points", "point?id=P1", "point?id=P2"]


def own_section(number: int) -> str:
    """Each trial has a point and a contact of its own, so that its alarm is that person's first."""
    return (
        f'[[sections]]\nid = "S{number}"\ngrade = 1\ndepth_m = 12.0\nsupport = "braced"\n'
        f'[[points]]\nid = "T{number}"\nsection = "S{number}"\nitem = "top_horizontal"\ninitial = 0.0\n'
        f'[[contacts]]\nname = "C{number}"\nemail = "c{number}@example.com"\nsections = ["S{number}"]\ndigest = false\n'
    )


def _publish_steadily(port: int) -> None:
    """A thousand messages a second, of one reading each."""
    publisher, start = Publisher(port), time.monotonic()
    for second in itertools.count():
        messages = list(quiet_messages(POINTS, 1, [system_clock()]))
        for first in range(0, POINTS, 10):
            time.sleep(max(0, start + second + first / POINTS - time.monotonic()))
            publisher.send(publisher.encode(messages[first : first + 10]))


def _keep_screens_open(url: str) -> None:
    with screens(url, SCREENS):
        time.sleep(3600)


@contextmanager
def meanwhile(work: Callable[..., None], argument: object) -> Iterator[None]:
    """In a process apart, so that it does not hold up the mail server that takes the times."""
    process = multiprocessing.get_context("spawn").Process(target=work, args=(argument,))
    process.start()
    try:
        time.sleep(10)
        yield
    finally:
        process.kill()


def trials(publisher: Publisher, mail: MailServer, numbers: range) -> list[float]:
    delays, pauses = [], random.Random(1)
    for number in numbers:
        time.sleep(pauses.uniform(0.1, 0.3))
        packet = publisher.encode([orjson.dumps({"time": iso(system_clock(), UTC), "readings": {f"T{number}": 17.0}})])
        start = time.monotonic()
        publisher.send(packet)
        delays.append(wait_for(lambda number=number: mail.to(f"c{number}@example.com"))[0].received - start)
    return delays


def show(name: str, delays: list[float]) -> float:
    median, slow = statistics.median(delays), statistics.quantiles(delays, n=100, method="inclusive")[-1]
    print(f"  {name}: median {median * 1000:.0f} ms, p99 {slow * 1000:.0f} ms, {len(delays)} trials", flush=True)
    return median


def measure(folder: Path) -> None:
    with Broker(folder / "broker") as broker, MailServer() as mail:
        site = quiet_site(
            folder / "site", POINTS, broker.source(), mail.channel(), *map(own_section, range(3 * TRIALS))
        )
        publisher = Publisher(broker.port)
        with RunProcess(site) as run:
            time.sleep(5)
            idle = show("idle", trials(publisher, mail, range(TRIALS)))
            with meanwhile(_publish_steadily, broker.port):
                show("at 1,000 readings a second", trials(publisher, mail, range(TRIALS, 2 * TRIALS)))
                with meanwhile(_keep_screens_open, run.url):
                    show("the same, with ten screens open", trials(publisher, mail, range(2 * TRIALS, 3 * TRIALS)))
        if missing := prometheus.missing():
            print(f"  Not compared: apt-get install {' '.join(missing)}")
        else:
            theirs = show("Prometheus, idle, to a webhook", prometheus.delays(folder, broker.port, publisher))
            print(f"  ahead by {theirs / idle:.0f} times")
