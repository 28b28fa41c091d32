"""Whether what waits for a person goes now. A pure function of what waits, what was sent, and the time."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from pitsentry.model.clock import MINUTE, SECOND
from pitsentry.model.delivery import Delivery
from pitsentry.model.level import Level

WINDOW = 10 * MINUTE
ALLOWANCE = 3
_FEW = 5  # more than this many is a crowd
_MOST_SEPARATE = 10  # up to this many in a window are separate events, and none is worth ten minutes' delay


class Reason(StrEnum):
    FIRST = "first"  # no news has gone in the window
    HIGHER = "higher"  # above everything told in the window
    RISE = "rise"  # danger, or a rise of a point that they know of
    LULL = "lull"  # nothing more has come for a moment
    WAITED = "waited"  # there has been no lull for too long
    GATHERING = "gathering"
    SPENT = "spent"  # the allowance

    @property
    def sends(self) -> bool:
        return self not in (Reason.GATHERING, Reason.SPENT)


class Sent(NamedTuple):
    time: int
    level: Level  # of its worst news; normal if it had none
    rises: tuple[Level, ...] = ()
    news: int = 0

    @staticmethod
    def of(time: int, carried: Sequence[Delivery]) -> "Sent":
        news = [one for one in carried if one.kind.is_news]
        level = max((one.level for one in news), default=Level.NORMAL)
        return Sent(time, level, tuple(one.level for one in news if _is_rise(one)), len(news))


class _Wait(NamedTuple):
    lull: int
    longest: int


# By how many messages have gone. The last of the allowance waits longest, as whatever misses it waits for the window.
_WAITS = (_Wait(0, 0), _Wait(2 * SECOND, MINUTE), _Wait(15 * SECOND, 5 * MINUTE))
_FEW_RISES_WAITS = (_Wait(0, 0), _Wait(2 * SECOND, 30 * SECOND), _Wait(8 * SECOND, 30 * SECOND))
_MID_BURST = _Wait(SECOND // 2, 2 * SECOND)
_SEPARATE = _Wait(15 * SECOND, MINUTE)
_OTHER_WORD = _Wait(2 * SECOND, MINUTE)


def _is_rise(delivery: Delivery) -> bool:
    return delivery.rise or delivery.level == Level.DANGER


def decide(waiting: Sequence[Delivery], sent: Sequence[Sent], now: int) -> Reason:
    """A message carries all that waits. Times are compared by size, so that a clock set back holds nothing up."""
    recent = [message for message in sent if abs(now - message.time) < WINDOW]
    news = [one for one in waiting if one.kind.is_news]
    if not news:
        # Returns, reminders and remarks never use up the allowance for news.
        return _after(_OTHER_WORD, waiting, now) if len(recent) < ALLOWANCE else Reason.SPENT
    told = [message for message in recent if message.level]
    if not told:
        return Reason.FIRST
    highest = max(message.level for message in told)
    if higher := [one for one in news if one.level > highest]:
        # In the thick of a burst, a moment's wait keeps its mixed levels from costing a message each.
        mid_burst = len(news) > _FEW and abs(now - told[-1].time) < _MID_BURST.longest
        return Reason.GATHERING if mid_burst and not _after(_MID_BURST, higher, now).sends else Reason.HIGHER
    rises = [one for one in news if _is_rise(one)]
    paced = [_rises(level, rises, told, now) for level in {one.level for one in rises}]
    if any(reason.sends for reason in paced):
        return Reason.RISE
    ordinary = _within_allowance(len(told), news, now)
    separate = sum(message.news for message in told) + len(news) <= _MOST_SEPARATE
    if ordinary == Reason.SPENT and separate and any(one.level >= Level.ALARM for one in news):
        return _after(_SEPARATE, news, now)
    return Reason.GATHERING if ordinary == Reason.SPENT and Reason.GATHERING in paced else ordinary


def _rises(level: Level, rises: Sequence[Delivery], told: Sequence[Sent], now: int) -> Reason:
    """Rises to each level have an allowance of their own, which binds only when they are a crowd."""
    waiting = [one for one in rises if one.level == level]
    earlier = [count for message in told if (count := message.rises.count(level))]
    if sum(earlier) + len(waiting) <= _FEW:
        return _after(_FEW_RISES_WAITS[min(len(earlier), ALLOWANCE - 1)], waiting, now)
    return _within_allowance(len(earlier), waiting, now)


def _within_allowance(used: int, waiting: Sequence[Delivery], now: int) -> Reason:
    return _after(_WAITS[used], waiting, now) if used < ALLOWANCE else Reason.SPENT


def _after(wait: _Wait, waiting: Sequence[Delivery], now: int) -> Reason:
    ages = [abs(now - one.queued) for one in waiting]
    if min(ages) >= wait.lull:
        return Reason.LULL
    return Reason.WAITED if max(ages) >= wait.longest else Reason.GATHERING
