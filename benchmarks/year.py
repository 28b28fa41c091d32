"""A year of 2,000 points through one `run`: its memory, and 25 million readings beside 2.5 million."""

import shutil
import time
from pathlib import Path
from statistics import median

import psutil

from benchmarks.load import Publisher, database_of, quiet_messages, quiet_site
from benchmarks.screens import connect
from pitsentry.model.clock import DAY, system_clock
from tests.support.broker import Broker
from tests.support.dashboard import show
from tests.support.running import RunProcess

POINTS, ROUNDS, ROUNDS_AT_ONCE, REPEATS = 2000, 12_500, 50, 3
STEP = 365 * DAY // ROUNDS


def feed(publisher: Publisher, site: Path, start: int, rounds: int) -> float:
    """Readings a second."""
    messages = quiet_messages(POINTS, 20, range(start, start + rounds * STEP, STEP))
    return POINTS * rounds / publisher.seconds_to_store(messages, POINTS * rounds, database_of(site))


def live_a_year(broker: Broker, site: Path, tenth: Path, start: int) -> None:
    """Leaves in `tenth` a copy of the site as it was after a tenth of the year."""
    publisher, megabytes = Publisher(broker.port), []
    with RunProcess(site) as run, connect(run.url) as client:
        for done in range(0, ROUNDS, ROUNDS_AT_ONCE):
            if done == ROUNDS // 10:
                shutil.copytree(site, tenth)
            feed(publisher, site, start + done * STEP, ROUNDS_AT_ONCE)
            if (done + ROUNDS_AT_ONCE) % (ROUNDS // 10) == 0:
                show(client)
                show(client, f"point?id=P{len(megabytes)}")
                megabytes.append(round(psutil.Process(run.process.pid).memory_info().rss / 1e6))
    print(f"  MB after each tenth of the year: {megabytes}; database {database_of(site).stat().st_size / 1e9:.1f} GB")


def costs(broker: Broker, site: Path, start: int, attempt: int) -> dict[str, float]:
    began = time.perf_counter()
    with RunProcess(site) as run, connect(run.url) as client:
        found, publisher = {"start-up, s": time.perf_counter() - began}, Publisher(broker.port)
        feed(publisher, site, start, 1)
        show(client, "loggers")  # the first page loads Dash
        found["readings a second"] = feed(publisher, site, start + STEP, ROUNDS_AT_ONCE - 1)
        for name, address in (("overview, s", ""), ("a point's page, s", f"point?id=P{100 + attempt}")):
            time.sleep(3)
            began = time.perf_counter()
            show(client, address)
            found[name] = time.perf_counter() - began
    return found


def compare(broker: Broker, site: Path, tenth: Path, start: int) -> None:
    small, large = [], []
    for attempt in range(REPEATS):
        small.append(costs(broker, tenth, start + (ROUNDS // 10 + attempt * ROUNDS_AT_ONCE) * STEP, attempt))
        large.append(costs(broker, site, start + (ROUNDS + attempt * ROUNDS_AT_ONCE) * STEP, attempt))
    for name in small[0]:
        before, after = (median(one[name] for one in found) for found in (small, large))
        print(f"  {name}: {before:,.2f} at 2.5 million, {after:,.2f} at 25 million: {after / before:.2f} times")


def measure(folder: Path) -> None:
    start = system_clock() - (ROUNDS + REPEATS * ROUNDS_AT_ONCE) * STEP
    with Broker(folder / "broker") as broker:
        site = quiet_site(folder / "site", POINTS, broker.source())
        live_a_year(broker, site, folder / "tenth", start)
        compare(broker, site, folder / "tenth", start)
