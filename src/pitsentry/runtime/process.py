"""What a long-running command needs from its process: a log, one copy for each site, and a clean stop."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import RotatingFileHandler
from pathlib import Path

from filelock import FileLock, Timeout

from pitsentry.i18n import Msg
from pitsentry.model.errors import UserError


@contextmanager
def sole_runner(data_folder: Path) -> Iterator[None]:
    data_folder.mkdir(exist_ok=True)
    lock = FileLock(data_folder / "run.lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise UserError(
            Msg("PitSentry is already running on {folder}. Stop that one first.", folder=data_folder.parent)
        ) from None
    try:
        yield
    finally:
        lock.release()


def start_logging(data_folder: Path | None) -> None:
    handlers: list[logging.Handler] = [logging.StreamHandler()]
    if data_folder is not None:
        handlers.append(
            RotatingFileHandler(data_folder / "pitsentry.log", maxBytes=5 << 20, backupCount=3, encoding="utf-8")
        )
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s", handlers=handlers)
    logging.getLogger("pitsentry").setLevel(logging.INFO)
    logging.getLogger("apscheduler").setLevel(logging.ERROR)  # it warns whenever a slow job outlasts its interval


def stop_signal() -> threading.Event:
    """An event that Ctrl-C or a service manager sets."""
    stop = threading.Event()
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: stop.set())
    return stop


def wait_for(stop: threading.Event) -> None:
    # On Windows a wait with no time-out cannot be interrupted.
    while not stop.wait(0.5):
        pass
