"""Queues in memory, and the threads that carry their messages, so that a hung channel holds up no other."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from queue import SimpleQueue
from typing import NamedTuple

from pitsentry.model.delivery import Attempt, Delivery, Outcome
from pitsentry.notify.channels import open_channel
from pitsentry.notify.channels.base import Answer
from pitsentry.notify.pacing import Sent
from pitsentry.notify.retrying import Backoff, Outlet, next_channel
from pitsentry.notify.routing import Directory
from pitsentry.service.messaging.letters import Errand, run_errand
from pitsentry.service.station import Station


@dataclass
class Lane:
    """What waits for one contact by one route. It has at most one message in hand."""

    contact: str
    route: str
    waiting: list[Delivery] = field(default_factory=list)
    sent: list[Sent] = field(default_factory=list)
    tried: dict[str, Backoff] = field(default_factory=dict)  # by channel, since the last message was accepted
    busy: bool = False


class Result(NamedTuple):
    lane: Lane
    carried: list[Delivery]
    attempt: Attempt


class Couriers:
    """One thread calls its methods. Each attempt runs in a thread of its own."""

    def __init__(self, station: Station, wake: Callable[[], None], *, use_store: bool = True) -> None:
        self._station, self._wake, self._use_store = station, wake, use_store
        self._done: SimpleQueue[tuple[Result, Outlet, Answer]] = SimpleQueue()
        self.directory = Directory(station.site)
        self.outlets: dict[str, Outlet] = {}
        self.in_hand = 0
        self._open_outlets()

    def follow_site(self) -> bool:
        """Returns whether the site files have changed."""
        if self.directory.site is self._station.site:
            return False
        self.directory = Directory(self._station.site)
        self._open_outlets()
        return True

    def _open_outlets(self) -> None:
        old, self.outlets = self.outlets, {}
        for name, config in self.directory.channels.items():
            if name in old and old[name].channel.config == config:
                self.outlets[name] = old[name]
            elif config.medium != "siren":
                self.outlets[name] = Outlet(open_channel(config, self.directory.site.folder))

    def chain(self, lane: Lane) -> list[str]:
        contact = self.directory.find(lane.contact)
        return self.directory.chain(contact, lane.route) if contact else []

    def hurry(self, lane: Lane) -> None:
        """News does not sit out a long pause that an older message earned."""
        for backoff in (*lane.tried.values(), *(self.outlets[name].backoff for name in self.chain(lane))):
            backoff.hurry()

    def send(self, lane: Lane, reason: str) -> None:
        """Start on all that waits in a lane, if one of its channels can take it now."""
        now, contact = self._station.clock(), self.directory.find(lane.contact)
        name = next_channel(self.chain(lane), self.outlets, lane.tried, now)
        if contact is None or name is None:
            return
        outlet, carried = self.outlets[name], list(lane.waiting)
        errand = Errand(contact, name, outlet.channel, carried, reason)

        def carry() -> None:
            attempt, answer = run_errand(self._station, errand, use_store=self._use_store)
            self._done.put((Result(lane, carried, attempt), outlet, answer))
            self._wake()

        threading.Thread(target=carry, name=f"channel {name}", daemon=True).start()
        outlet.begin(now)
        lane.busy = True
        self.in_hand += 1

    def results(self) -> Iterator[Result]:
        """What was accepted leaves its lane here and now, so it is not sent again even if that cannot be recorded."""
        while not self._done.empty():
            result, outlet, answer = self._done.get()
            lane, attempt = result.lane, result.attempt
            outlet.end(answer, attempt.time)
            lane.busy = False
            self.in_hand -= 1
            if answer.outcome == Outcome.ACCEPTED:
                lane.waiting, lane.tried = lane.waiting[len(result.carried) :], {}
            else:
                lane.tried.setdefault(attempt.channel, Backoff()).fail(attempt.time, answer.lasting)
            yield result
