"""The sender: it works through the outbox until a provider has accepted every message."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress

from pitsentry.model.clock import BEGINNING, SECOND
from pitsentry.model.delivery import Delivery, Kind, Outcome
from pitsentry.notify.pacing import WINDOW, Sent, decide
from pitsentry.service.messaging import queue
from pitsentry.service.messaging.lanes import Couriers, Lane, Result
from pitsentry.service.messaging.letters import rehearse
from pitsentry.service.station import Station
from pitsentry.store import attempts, deliveries

log = logging.getLogger(__name__)

_POLL_S = 0.2  # for commits of other processes
_STOP_PATIENCE_S = 10.0
_REVIEW_EVERY = 5 * SECOND
_MOST_UNRECORDED_FAILURES = 1000


class Messenger:
    """A site has one. Its queue is in the store; the copy in memory only saves reading it again and again."""

    def __init__(self, station: Station) -> None:
        self.failure: Exception | None = None  # while it cannot use the store
        self._station = station
        self._wake, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._work, name="messenger", daemon=True)
        self._couriers = Couriers(station, self._wake.set)
        self._lanes: dict[tuple[str, str, int | None], Lane] = {}
        self._unrecorded: list[Result] = []
        self._last_id, self._reviewed, self._has_fresh_news = 0, BEGINNING, False
        with station.db.read() as connection:
            for sent, carried in deliveries.accepted_since(connection, station.clock() - WINDOW):
                self._lane(carried[0]).sent.append(Sent.of(sent, carried))
        station.db.on_notices(self._wake.set)

    def start(self) -> None:
        with suppress(Exception):  # a faulty channel reports itself when it is used
            rehearse(self._station, [outlet.channel for outlet in self._couriers.outlets.values()])
        self._thread.start()

    def stop(self) -> None:
        """Messages in hand get a moment to finish, so that a restart does not send them again."""
        self._stopping.set()
        self._wake.set()
        self._thread.join(2 * _STOP_PATIENCE_S)

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    @property
    def in_hand(self) -> int:
        return self._couriers.in_hand

    def _work(self) -> None:
        while not self._stopping.is_set():
            self._wake.clear()
            self.step()
            self._wake.wait(1.0 if self._station.db.schema else _POLL_S)  # a server may have a hundred senders
        deadline = time.monotonic() + _STOP_PATIENCE_S
        with suppress(Exception):
            self._record()
            while self.in_hand and time.monotonic() < deadline:
                self._wake.wait(_POLL_S)
                self._wake.clear()
                self._record()

    def step(self) -> None:
        """Do all that is due. What already waits is sent even while the store fails."""
        stages = (self._record, self._follow_site, self._route, self._load, self._review, self._dispatch)
        failures = [failure for stage in stages if (failure := self._guarded(stage))]
        self.failure = next(iter(failures), None)

    def _guarded(self, stage: Callable[[], None]) -> Exception | None:
        try:
            stage()
        except Exception as error:
            if self.failure is None:
                log.exception("The sender failed, and will keep trying")
            return error
        return None

    def _lane(self, delivery: Delivery) -> Lane:
        key = delivery.contact, delivery.route, delivery.document_id
        return self._lanes.setdefault(key, Lane(delivery.contact, delivery.route))

    def _follow_site(self) -> None:
        if self._couriers.follow_site():
            for lane in self._lanes.values():
                lane.tried = {}

    def _route(self) -> None:
        station = self._station
        with station.db.read() as connection:
            ready = deliveries.has_ready_notices(connection, station.clock(), queue.LONGEST_HOLD)
        if ready:
            with station.db.write() as connection:
                queue.route_notices(connection, self._couriers.directory, station.clock())

    def _load(self) -> None:
        with self._station.db.read() as connection:
            last_id = deliveries.last_id(connection)
            new = deliveries.waiting(connection, self._last_id) if last_id > self._last_id else []
        self._last_id = last_id
        for delivery in new:
            lane = self._lane(delivery)
            lane.waiting.append(delivery)
            if delivery.kind.is_news:
                self._couriers.hurry(lane)
        self._has_fresh_news = any(delivery.kind.is_news for delivery in new)

    def _dispatch(self) -> None:
        now = self._station.clock()
        ready = [lane for lane in self._lanes.values() if lane.waiting and not lane.busy]
        # Worst first; then those that have been tried least, so that none hogs a failing channel.
        ready.sort(key=lambda lane: (-max(one.level for one in lane.waiting), _failures(lane)))
        for lane in ready:
            if lane.waiting[0].document_id is not None:
                self._couriers.send(lane, lane.route)
            elif (reason := decide(lane.waiting, lane.sent, now)).sends:
                self._couriers.send(lane, reason.value)

    def _record(self) -> None:
        for result in self._couriers.results():
            attempt, accepted = result.attempt, result.attempt.outcome == Outcome.ACCEPTED
            if accepted:
                result.lane.sent.append(Sent.of(attempt.time, result.carried))
            if accepted or _failures(result.lane) == 1:
                log.info("%s -> %s: %s: %s", attempt.channel, attempt.contact, attempt.outcome.label, attempt.answer)
            if accepted or len(self._unrecorded) < _MOST_UNRECORDED_FAILURES:
                self._unrecorded.append(result)
        if not self._unrecorded:
            return
        first_attempts = []
        with self._station.db.write() as connection:
            for _lane, carried, attempt in self._unrecorded:
                attempt_id = attempts.add(connection, attempt)
                deliveries.note_first_attempt(connection, carried, attempt_id)
                first_attempts += [(one, attempt_id) for one in carried]
                if attempt.outcome == Outcome.ACCEPTED:
                    deliveries.settle(connection, carried, attempt.time, accepted=True)
        self._unrecorded = []
        for one, attempt_id in first_attempts:
            one.first_attempt = one.first_attempt or attempt_id

    def _review(self) -> None:
        """Add the reminders that are due, and withdraw what need not or cannot go any more."""
        station, directory, now = self._station, self._couriers.directory, self._station.clock()
        # Fresh news goes first, unless it has kept coming for a whole turn more.
        if abs(now - self._reviewed) < _REVIEW_EVERY * (2 if self._has_fresh_news else 1) and self.failure is None:
            return
        self._reviewed = now
        waiting = [one for lane in self._lanes.values() for one in lane.waiting]
        with station.db.read() as connection:
            unanswered = queue.unanswered_alarms(connection)
            reminders = queue.due_reminders(connection, directory, unanswered, waiting, now)
        idle = [lane for lane in self._lanes.values() if not lane.busy]
        # With no contact left, it waits for one to be added.
        orphans = [
            one for lane in idle if directory.contacts and not self._couriers.chain(lane) for one in lane.waiting
        ]
        needless = _needless((one for lane in idle for one in lane.waiting), {alarm.id for alarm in unanswered})
        gone = {one.id for one in needless}
        if reminders.new or orphans or needless:
            with station.db.write() as connection:
                reminders.save(connection)
                deliveries.settle(connection, needless, now, accepted=False)
                queue.hand_on(connection, directory, [one for one in orphans if one.id not in gone], now)
            self._wake.set()
        self._tidy(gone | {one.id for one in orphans}, now)

    def _tidy(self, withdrawn: set[int], now: int) -> None:
        for key, lane in list(self._lanes.items()):
            lane.waiting = [one for one in lane.waiting if one.id not in withdrawn]
            lane.sent = [message for message in lane.sent if now - message.time < WINDOW]
            if not (lane.waiting or lane.sent or lane.busy):
                del self._lanes[key]


def _failures(lane: Lane) -> int:
    return sum(backoff.failures for backoff in lane.tried.values())


def _needless(waiting: Iterable[Delivery], unanswered: set[int]) -> list[Delivery]:
    """Reminders of alarms that have been answered, and digests that a newer one replaces."""
    needless = []
    digests: dict[str, Delivery] = {}
    for one in sorted(waiting, key=lambda one: one.id):
        if one.kind in (Kind.REMINDER, Kind.ESCALATED) and unanswered.isdisjoint(one.alarm_ids):
            needless.append(one)
        elif one.kind == Kind.DIGEST:
            needless += [digests[one.contact]] if one.contact in digests else []
            digests[one.contact] = one
    return needless
