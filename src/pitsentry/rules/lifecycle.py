"""An alarm's life, after ISA-18.2."""

from pitsentry.model.alarm import Alarm, AlarmState
from pitsentry.model.level import Level

# These end with their cause. Nobody needs to record what was done about a logger that came back.
SELF_CLOSING = frozenset({"no_data", "stuck", "system", "patrol_missed", "conflict", "loading"})


def rise(alarm: Alarm, level: Level) -> bool:
    """Returns whether people must hear of it: a shelved alarm is silent up to the level at which it was shelved."""
    alarm.peak = max(alarm.peak, level)
    if alarm.state == AlarmState.SHELVED and level <= alarm.answered_level:
        return False
    reopen(alarm, level)
    return True


def is_over(alarm: Alarm) -> bool:
    """A later rise is then a new alarm."""
    return alarm.state == AlarmState.CLOSED and alarm.level == Level.NORMAL


def reopen(alarm: Alarm, level: Level) -> None:
    alarm.state, alarm.shelved_until = AlarmState.UNACKNOWLEDGED, None
    alarm.unanswered = max(alarm.unanswered, level)


def settle(alarm: Alarm, level: Level) -> None:
    """Take the present level. An alarm that reached `alarm` stays open until a person closes it."""
    alarm.level = level
    if level > Level.NORMAL:
        if alarm.state == AlarmState.RETURNED:
            alarm.state = AlarmState.UNACKNOWLEDGED
    elif alarm.criterion in SELF_CLOSING:
        alarm.state, alarm.shelved_until = AlarmState.CLOSED, None
    elif alarm.state not in (AlarmState.SHELVED, AlarmState.CLOSED):
        if alarm.unanswered >= Level.WARNING:
            alarm.state = AlarmState.RETURNED
        else:
            alarm.state = AlarmState.ACKNOWLEDGED if alarm.peak >= Level.ALARM else AlarmState.CLOSED


def answer(alarm: Alarm, state: AlarmState, by: str, now: int, value: float | None) -> None:
    """A person acknowledges, shelves or closes it, seeing `value`."""
    alarm.answered_level = max(alarm.level, alarm.unanswered)
    alarm.state, alarm.unanswered, alarm.shelved_until = state, Level.NORMAL, None
    alarm.answered_by, alarm.answered_at, alarm.answered_value = by, now, value
    settle(alarm, alarm.level)
