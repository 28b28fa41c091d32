"""Opening a site folder, and following its files while it is open."""

from contextlib import closing
from pathlib import Path

from pitsentry.config.load import build_site, load_site
from pitsentry.config.operations import DatabaseSettings
from pitsentry.config.site import Site
from pitsentry.i18n import Msg
from pitsentry.model.clock import Clock, system_clock
from pitsentry.model.errors import UserError
from pitsentry.model.level import Level
from pitsentry.service.conditions import clear_condition, raise_condition
from pitsentry.service.site_changes import PROGRAM, adopt, limit_changes, unsigned_loosening
from pitsentry.service.station import Station
from pitsentry.store import records
from pitsentry.store.opening import open_database

LAST_DATABASE = Path("data") / "database.json"  # says where the last good files are when site.toml cannot
_SUBJECT = "site.toml"


def open_station(folder: Path, clock: Clock = system_clock, *, fall_back: bool = False) -> Station:
    """Open a site and put its files in force. If they cannot be, `refusal` says why and the old ones serve.

    Invalid files are an error, unless `fall_back` allows the last good ones: a pit must not go unwatched because
    the power failed in the middle of an edit.
    """
    try:
        site = load_site(folder)
    except UserError as error:
        if not fall_back or (station := open_as_stored(folder, clock)) is None:
            raise
        station.refusal = error
        return station

    database = open_database(folder, site.database)
    with database.read() as connection:
        stored = records.site_version(connection)
    station = Station(site, database, clock, stored and stored.id)
    if stored is None or stored.files != dict(site.files) or stored.program != PROGRAM:
        try:
            adopt(station, site)
        except UserError as error:
            assert stored is not None
            station = Station(build_site(folder, stored.files), database, clock, stored.id)
            station.refusal = error
    _note_database(site)
    return station


def open_as_stored(folder: Path, clock: Clock = system_clock) -> Station | None:
    """Open a site by the files last in force, ignoring those on disk. None if it has never been opened."""
    if not (folder / LAST_DATABASE).exists():
        return None
    database = open_database(folder, DatabaseSettings.model_validate_json((folder / LAST_DATABASE).read_bytes()))
    with database.read() as connection:
        stored = records.site_version(connection)
    if stored is None:
        database.close()
        return None
    return Station(build_site(folder, stored.files), database, clock, stored.id)


def _note_database(site: Site) -> None:
    path, text = site.folder / LAST_DATABASE, site.database.model_dump_json(exclude_defaults=True)
    if not path.exists() or path.read_text("utf-8") != text:
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, "utf-8")


def reload_site(station: Station) -> None:
    """Take up the files on disk. A bad edit keeps the old configuration, and raises an alarm."""
    try:
        site = load_site(station.site.folder)
        if site.database != station.site.database:
            raise UserError(Msg("A change of [database] needs a restart."))
        adopt(station, site)
        station.refusal = None
    except UserError as error:
        station.refusal = error
    _report_refusal(station)


def foreseen_refusal(site: Site) -> Msg | None:
    """Why valid files would still be refused, without putting them in force."""
    if (station := open_as_stored(site.folder)) is None:
        return None
    with closing(station), station.db.read() as connection:
        cause = station.site.files != site.files and unsigned_loosening(
            site, limit_changes(connection, site, station.clock())
        )
    return refusal_text(UserError(cause)) if cause else None


def refusal_text(refusal: UserError) -> Msg:
    return Msg("The edited site files are NOT in force; the previous ones still apply. {cause}", cause=refusal.message)


def _report_refusal(station: Station) -> None:
    with station.db.write() as connection:
        if station.refusal is None:
            clear_condition(connection, station.clock(), _SUBJECT, "system", Msg("The site files are in force again"))
        else:
            raise_condition(
                connection, station.clock(), _SUBJECT, "system", Level.WARNING, refusal_text(station.refusal)
            )
