"""What a live source is given to deliver its readings to."""

from collections.abc import Callable
from typing import Protocol

from pitsentry.model.reading import Batch


class Sink(Protocol):
    def submit(self, batch: Batch, stored: Callable[[], None] | None = None) -> None:
        """Queue a batch. `stored` is called after its commit, in the order of submission, from another thread."""
