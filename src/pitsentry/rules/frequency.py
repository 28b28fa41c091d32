"""How often a point must be surveyed, by the standards' frequency tables and the construction log."""

from collections.abc import Sequence
from typing import NamedTuple

from pitsentry.i18n import Msg
from pitsentry.model.clock import DAY, HOUR
from pitsentry.model.point import Point, Section
from pitsentry.model.works import WorksLog
from pitsentry.rules.standards.schema import FrequencyRow, FrequencyTable, Pack

ALARM_SHARE = 0.5
LONGEST_IN_ALARM = DAY
# Any of these ends a stoppage, even if nobody logged that work had resumed.
_SIGNS_OF_WORK = ("resumed", "lift", "dug_depth", "base_slab", "strut_installed", "strut_removal_started")


class Interval(NamedTuple):
    milliseconds: int
    source: Msg
    lift_at: int | None = None  # the latest lift of fill, where each calls for a survey whatever the interval


def survey_interval(
    point: Point, packs: Sequence[Pack], works_log: WorksLog, time: int, in_alarm: bool
) -> Interval | None:
    """None where no standard gives a frequency, or the point's monitoring has ended."""
    if _has_ended(point, works_log, time):
        return None
    if point.survey_interval:
        interval: Interval | None = Interval(point.survey_interval, Msg("designer's value"))
    else:
        found = (_tabled(pack, table, point, works_log, time) for pack in packs for table in pack.frequency)
        interval = next(filter(None, found), None)
    if interval is None or not in_alarm:
        return interval
    shorter = min(round(interval.milliseconds * ALARM_SHARE), LONGEST_IN_ALARM)
    return interval._replace(milliseconds=shorter, source=Msg("{source}, more often in alarm", source=interval.source))


def has_frequency(point: Point, packs: Sequence[Pack]) -> bool:
    """Whether a survey of the point can ever fall due."""
    rows = (row for pack in packs for table in pack.frequency for row in table.rows)
    return point.survey_interval is not None or any(_is_for(row, point) for row in rows)


def _is_for(row: FrequencyRow, point: Point) -> bool:
    return row.covers(point.item.key, point.section.grade, point.section.support)


def _has_ended(point: Point, log: WorksLog, time: int) -> bool:
    own = [
        entry.kind
        for entry in log.entries
        if entry.point == point.id and entry.time <= time and entry.kind in ("strut_installed", "strut_removed")
    ]
    return own[-1:] == ["strut_removed"] or log.stage_at(point.section.id, time) == "backfilled"


def _tabled(pack: Pack, table: FrequencyTable, point: Point, log: WorksLog, time: int) -> Interval | None:
    section = point.section
    row = next((row for row in table.rows if _is_for(row, point) and _holds(row, section, log, time)), None)
    if row is None:
        return None
    span, unit = (row.every_days, DAY) if row.every_days else (row.every_hours, HOUR)
    # A survey is owed only at the long end of a range: the short end is allowed, not required.
    every, source = ((span and span.high) or 0) * unit, pack.cite(table)
    if table.stoppage and _stopped_for(table.stoppage.after_days * DAY, section, log, time):
        dug = log.dug_depth_at(section.id, time)
        shallow = dug is not None and dug < section.depth_m / 2
        every = DAY * (table.stoppage.shallow_every_days if shallow else table.stoppage.deep_every_days)
        source = Msg("{source}, while work is stopped", source=source)
    removal = table.strut_removal
    if removal and removal.every_days * DAY < every and _removing_struts(removal.days_after * DAY, section, log, time):
        every, source = removal.every_days * DAY, Msg("{source}, while struts are removed", source=pack.cite(table))
    lift = log.latest(section.id, time, "lift") if table.at_every_lift else None
    return Interval(round(every), source, lift.time if lift else None)


def _holds(row: FrequencyRow, section: Section, log: WorksLog, time: int) -> bool:
    if row.stage and log.stage_at(section.id, time) not in row.stage:
        return False
    if row.dug_thirds is not None:
        dug = log.dug_depth_at(section.id, time)
        # With no depth logged, assume the deepest.
        if dug is None or round(3 * dug - row.dug_thirds * section.depth_m, 9) > 0:
            return False
    if row.slab_days is not None:
        slab = log.latest(section.id, time, "stage", "base_slab")
        return slab is not None and time - slab.time <= row.slab_days * DAY
    return True


def _stopped_for(duration: float, section: Section, log: WorksLog, time: int) -> bool:
    since = None
    for entry in log.entries:
        if entry.section == section.id and entry.time <= time:
            if entry.kind == "stoppage" and since is None:
                since = entry.time
            elif entry.kind in _SIGNS_OF_WORK and (entry.kind == "resumed" or entry.time != since):
                since = None
    return since is not None and time - since > duration


def _removing_struts(afterwards: float, section: Section, log: WorksLog, time: int) -> bool:
    under_way: set[str] = set()
    finished = None
    for entry in log.entries:
        if entry.section == section.id and entry.time <= time:
            if entry.kind == "strut_removal_started":
                under_way.add(entry.point)
            elif entry.kind == "strut_removed":
                under_way = under_way - {entry.point, ""} if entry.point else set()
                finished = entry.time
    return bool(under_way) or (finished is not None and time - finished <= afterwards)
