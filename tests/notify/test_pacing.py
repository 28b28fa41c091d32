"""Timelines: what arrives when, and which messages go."""

import pytest

from pitsentry.i18n import Msg
from pitsentry.model.clock import HOUR, SECOND
from pitsentry.model.delivery import Delivery, Kind
from pitsentry.model.level import Level
from pitsentry.notify.pacing import Reason, Sent, decide

WARNING, ALARM, DANGER = Level.WARNING, Level.ALARM, Level.DANGER


def item(seconds, level=ALARM, kind=Kind.RAISED, rise=False):
    time = round(seconds * SECOND)
    return Delivery(kind, level, Msg.verbatim(""), time, time, rise=rise)


def play(*items):
    """Each message's second, reason and number of items, until all have gone."""
    coming, waiting, sent, messages, now = sorted(items, key=lambda one: one.queued), [], [], [], 0
    while coming or waiting:
        while coming and coming[0].queued <= now:
            waiting.append(coming.pop(0))
        if waiting and (reason := decide(waiting, sent, now)).sends:
            sent.append(Sent.of(now, waiting))
            messages.append((now / SECOND, reason.value, len(waiting)))
            waiting = []
        now = min([now + SECOND // 2, *(one.queued for one in coming[:1])])
        assert now < 3 * HOUR
    return messages


def test_the_first_goes_at_once_and_a_second_within_seconds():
    assert play(item(0), item(1)) == [(0, "first", 1), (3, "lull", 1)]


@pytest.mark.parametrize(("crowd", "level", "goes"), [(1, ALARM, 75), (1, WARNING, 600), (8, ALARM, 600)])
def test_the_fourth_waits_for_the_window_unless_it_is_one_of_a_few_separate_alarms(crowd, level, goes):
    messages = play(item(0), *[item(10)] * crowd, item(20), item(60, level))
    assert messages == [(0, "first", 1), (12, "lull", crowd), (35, "lull", 1), (goes, "lull", 1)]


@pytest.mark.parametrize("level", [WARNING, ALARM, DANGER])
@pytest.mark.parametrize("gap", [0, 0.01, 0.3, 1, 2.5, 6])
def test_two_hundred_cost_at_most_three_in_any_ten_minutes_and_all_are_told(gap, level):
    messages = play(*(item(number * gap, level) for number in range(200)))
    times = [time for time, _, _ in messages]
    assert all(later - earlier >= 600 for earlier, later in zip(times, times[3:], strict=False))
    assert times[0] == 0 and sum(count for _, _, count in messages) == 200


def test_a_quick_burst_is_all_told_within_seconds():
    assert play(*(item(number / 100) for number in range(200)))[-1][0] < 5


def test_a_burst_of_ever_worse_levels_is_three_messages_at_most():
    levels = [WARNING] * 70 + [ALARM] * 70 + [DANGER] * 60
    messages = play(*(item(number / 200, level) for number, level in enumerate(levels)))
    assert len(messages) <= 3 and messages[-1][0] < 5


@pytest.mark.parametrize(
    ("rise", "reason"), [(item(100, DANGER), "higher"), (item(100, ALARM, rise=True), "rise")], ids=["new", "known"]
)
def test_a_rise_is_not_held_when_the_allowance_is_spent_and_takes_along_what_waits(rise, reason):
    assert play(item(0), item(10), item(20), item(60, WARNING), rise)[3:] == [(100, reason, 2)]


def test_separate_dangers_each_go_within_seconds():
    messages = play(*(item(60 * number, DANGER) for number in range(5)))
    assert [time % 60 for time, _, _ in messages] == [0, 2, 8, 8, 8]


@pytest.mark.parametrize("gap", [0.01, 0.5, 2.5])
def test_two_hundred_rising_together_start_at_once_and_do_not_flood(gap):
    rises = [item(50 + number * gap, ALARM, rise=True) for number in range(200)]
    messages = play(item(0), item(10), item(20), *rises)[3:]
    assert messages[0] == (50, "rise", 1) and len([time for time, _, _ in messages if time < 600]) <= 3


def test_returns_do_not_use_up_the_allowance_for_alarms():
    returns = [item(seconds, kind=Kind.RETURNED) for seconds in (0, 10, 20, 30)]
    assert play(*returns, item(40))[2:] == [(22, "lull", 1), (40, "first", 2)]


def test_a_clock_set_back_holds_nothing_up():
    sent = [Sent(5 * HOUR, ALARM, news=20)] * 3
    assert decide([item(5 * 3600)], sent, 5 * HOUR) == Reason.SPENT
    assert decide([item(5 * 3600)], sent, 0) == Reason.FIRST
