"""The files of a site folder."""

from pathlib import Path

from pitsentry.config.faults import Fault, SiteError
from pitsentry.i18n import Msg

SITE_FILE = "site.toml"
POINTS_TABLES = ("points.csv", "points.xlsx")
PACKS_FOLDER = "standards"
MAX_FILE_BYTES = 20 * 2**20


def watched_paths(folder: Path) -> list[Path]:
    """Every file that the site is, or would be, built from. The points tables need not exist."""
    packs = sorted(path for path in (folder / PACKS_FOLDER).glob("*.toml") if not path.name.startswith((".", "~")))
    return [folder / SITE_FILE, *(folder / name for name in POINTS_TABLES), *packs]


def read_site_files(folder: Path) -> dict[str, bytes]:
    if not (folder / SITE_FILE).is_file():
        message = Msg(
            "There is no site.toml in {folder}. Give the site's folder, or start one with pitsentry init.",
            folder=str(folder),
        )
        raise SiteError([Fault("", None, "", message)])
    files = {}
    for path in watched_paths(folder):
        name = path.relative_to(folder).as_posix()
        try:
            with path.open("rb") as file:
                files[name] = file.read(MAX_FILE_BYTES + 1)
        except OSError as error:
            if name in POINTS_TABLES and isinstance(error, FileNotFoundError):
                continue
            raise SiteError(
                [Fault(name, None, "", Msg("This file cannot be read: {cause}", cause=error.strerror))]
            ) from None
        if len(files[name]) > MAX_FILE_BYTES:
            raise SiteError([Fault(name, None, "", Msg("This file is too large for a site file."))])
    return files
