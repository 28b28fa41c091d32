"""One attempt: a letter is written for a contact and handed to a channel."""

import logging
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection

from pitsentry.config.channels import SmsChannel
from pitsentry.config.notify import Contact
from pitsentry.config.site import Site
from pitsentry.i18n import Msg, _, speaking
from pitsentry.model.alarm import LevelChange
from pitsentry.model.clock import DAY
from pitsentry.model.delivery import Attempt, Delivery, Kind, Outcome
from pitsentry.model.level import Level
from pitsentry.model.limit import criterion_label
from pitsentry.model.point import Point
from pitsentry.notify.channels.base import Answer, Channel
from pitsentry.notify.compose import compose, unanswered_ids
from pitsentry.notify.letter import Letter
from pitsentry.notify.trend import draw_trend
from pitsentry.rules.explain import amount, limit_unit
from pitsentry.service.messaging import links
from pitsentry.service.station import Station
from pitsentry.store import alarms, attempts, deliveries
from pitsentry.store.database import fetch_rows
from pitsentry.store.tables.alarms import level_changes

log = logging.getLogger(__name__)

_READINGS_DRAWN = 1500


class Errand(NamedTuple):
    contact: Contact
    channel_name: str
    channel: Channel[Any]
    carried: Sequence[Delivery]
    reason: str

    @property
    def address(self) -> str:
        return self.contact.address(self.channel.config) or ""


def run_errand(station: Station, errand: Errand, *, use_store: bool = True) -> tuple[Attempt, Answer]:
    """Never raises."""
    site, first, subject = station.site, errand.carried[0], ""
    try:
        with speaking(errand.contact.language or site.language):
            letter = compose(site, errand.contact.name, errand.carried, station.clock())
            subject = letter.subject
            held = _complete(station, errand, letter) if use_store else None
            answer = held or errand.channel.attempt(errand.address, letter)
    except Exception as error:
        log.exception("A message could not be written")
        answer = Answer(Outcome.REFUSED, Msg.verbatim(type(error).__name__), lasting=True)
    attempt = Attempt(
        station.clock(), errand.channel_name, answer.outcome, answer.text, errand.reason, errand.contact.name,
        errand.address, subject, first.route, first.document_id,
    )  # fmt: skip
    return attempt, answer


def rehearse(station: Station, channels: Iterable[Channel[Any]]) -> None:
    """Write a letter that goes nowhere, so that the first alarm finds the catalogue and the libraries loaded."""
    site, now = station.site, station.clock()
    with speaking(site.language):
        sample = compose(site, "", [Delivery(Kind.RAISED, Level.ALARM, Level.ALARM.label, now, now)], now)
        sample.picture = draw_trend([(now, 0.0)], 1.0, None, site.zone)
        for channel in channels:
            channel.prepare(sample)


def _complete(station: Station, errand: Errand, letter: Letter) -> Answer | None:
    """Add what the store has for the letter. Returns an answer if it is to be held back."""
    if (document_id := errand.carried[0].document_id) is not None:
        with station.db.read() as connection:
            lines, letter.attachments = deliveries.document(connection, document_id)
        letter.body = [str(line) for line in lines]
        return None
    try:
        _add_link(station, errand, letter)
        with station.db.read() as connection:
            if held := _over_quota(connection, errand, letter.time):
                return held
            _add_reading(connection, station.site, letter, drawn=errand.channel.config.medium == "email")
    except Exception:
        log.exception("An alarm goes out without its link or its picture")
    return None


def _add_link(station: Station, errand: Errand, letter: Letter) -> None:
    if station.site.notify.public_url and (ids := unanswered_ids(errand.carried)):
        told = [one for one in errand.carried if one.kind.needs_answer]
        as_of, level = max(one.created for one in told), max(one.level for one in told)
        letter.link = links.url(station.site, links.make(station, errand.contact.name, ids, as_of, level))


def _over_quota(connection: Connection, errand: Errand, now: int) -> Answer | None:
    """Danger is always tried. Other news leaves the reserve for it, and lesser word leaves half the rest for news."""
    config, news = errand.channel.config, [one.level for one in errand.carried if one.kind.is_news]
    if not isinstance(config, SmsChannel) or config.daily_limit is None or Level.DANGER in news:
        return None
    allowed = (config.daily_limit - config.reserve) // (1 if news else 2)
    used = attempts.accepted_count(connection, errand.channel_name, errand.address, now - DAY)
    if used < allowed:
        return None
    text = Msg(
        "{used} of this number's {limit} messages a day are used; the rest are kept for worse news",
        used=used,
        limit=config.daily_limit,
    )
    return Answer(Outcome.HELD, text, lasting=True)


def _add_reading(connection: Connection, site: Site, letter: Letter, *, drawn: bool) -> None:
    first = letter.lines[0].delivery
    point = site.points.get(first.points[0]) if len(first.alarm_ids) == 1 and first.points else None
    if point is None:
        return
    columns = level_changes.c
    ours = columns.alarm_id == first.alarm_ids[0], columns.time == first.measured, ~columns.superseded
    change = next((stored.change for stored in alarms.changes(connection, *ours)), None)
    if change is not None and change.evidence is not None:
        letter.figure = amount(change.value, limit_unit(point, change.evidence.limit))
    if drawn and first.kind.needs_answer:
        _add_picture(connection, site, letter, point, change)


def _add_picture(connection: Connection, site: Site, letter: Letter, point: Point, change: LevelChange | None) -> None:
    limit = change.evidence.limit if change and change.evidence else None
    measure = limit.measure if limit else "value" if point.judged_on_value else "cumulative"
    # Not the whole samples: a profile's would take far longer to read than the mail takes to send.
    statement = f"SELECT time, {measure} FROM samples WHERE name = ? ORDER BY time DESC LIMIT {_READINGS_DRAWN}"
    scale = point.value_scale if measure == "value" else 1.0
    series = [(time, value * scale) for time, value in fetch_rows(connection, statement, point.id) if value is not None]
    if not series:
        return
    unit = {"value": point.item.unit, "rate": f"{point.item.change_unit}/d"}.get(measure, point.item.change_unit)
    name = point.item.label if measure == "value" else criterion_label(measure)
    letter.caption = f"{point.id} {name} ({unit})"
    lines: list[float | None] = [None, None]
    if limit and change and not (limit.band or limit.prior or limit.below_dig_level):
        falling = limit.sense == "negative" or (limit.sense == "size" and (change.value or 0) < 0)
        lines = [value and (-value if falling else value) for value in (limit.alarm, limit.control)]
        letter.caption = _("{what}. Dashed: the alarm value in orange, any control value in red.", what=letter.caption)
    letter.picture = draw_trend(series[::-1], lines[0], lines[1], site.zone)
