"""Finding a font that has Chinese and that a PDF may embed."""

import hashlib
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pitsentry.config.site import Site
from pitsentry.i18n import Msg
from pitsentry.model.errors import UserError

NO_FONT = Msg(
    "No TrueType font with Chinese was found, so a PDF cannot be made and figures have no Chinese labels. "
    "On Debian or Ubuntu, install fonts-wqy-microhei; or name a .ttf or .ttc file as font under [reports]."
)
_PREFERRED = ("msyh.ttc", "msyh.ttf", "simhei.ttf", "deng.ttf", "simsun.ttc", "wqy-microhei.ttc", "wqy-zenhei.ttc")
_STAND_INS = {"−": "-", "–": "-", "²": "2", "³": "3", "µ": "μ"}
_MUST_SHOW = "基坑监测报警A1"
_SMALLEST_WITH_CHINESE = 1 << 20


class Font(NamedTuple):
    path: Path
    name: str  # as reportlab knows it
    letters: frozenset[int]

    def shows(self, text: str) -> bool:
        return all(ord(letter) in self.letters for letter in text)

    def legible(self, text: str) -> str:
        """A letter that it lacks is marked, so that two names never become one unnoticed."""
        text = text.replace("℃", "°C")  # WenQuanYi has the sign, and draws it blank
        if self.shows(text):
            return text
        return "".join(one if one == "\n" or self.shows(one) else _STAND_INS.get(one, "?") for one in text)


def font_folders() -> list[Path]:
    windows = [("WINDIR", "Fonts"), ("LOCALAPPDATA", "Microsoft/Windows/Fonts")]
    others = ("/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts", "/Library/Fonts")
    folders = [Path(os.environ[name], within) for name, within in windows if name in os.environ]
    # Unlike Path.expanduser, this does not raise for a service's user who has no home.
    return folders + [Path(os.path.expanduser(folder)) for folder in others]  # noqa: PTH111


def chinese_font(site: Site) -> Font | None:
    if not site.reports.font:
        return next(filter(_has_chinese, map(_load, _installed())), None)
    path = site.folder / site.reports.font
    if not path.is_file() or not _has_chinese(font := _load(path)):
        message = Msg(
            "[reports] font: {path} is not a TrueType font that has Chinese and may be embedded. "
            "Fonts with PostScript outlines, as most .otf files are, will not do.",
            path=path,
        )
        raise UserError(message)
    return font


def latin_font() -> Font:
    """The one that comes with matplotlib."""
    import matplotlib

    font = _load(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))
    assert font is not None
    return font


def _has_chinese(font: Font | None) -> bool:
    return font is not None and font.shows(_MUST_SHOW)


def _installed() -> Iterator[Path]:
    found = sorted(path for folder in font_folders() for path in folder.rglob("*.[tT][tT][fFcC]") if path.is_file())
    yield from (path for name in _PREFERRED for path in found if path.name.lower() == name)
    yield from (path for path in found if path.stat().st_size >= _SMALLEST_WITH_CHINESE)


@cache
def _load(path: Path) -> Font | None:
    from reportlab.pdfbase import pdfmetrics, ttfonts

    name = f"font-{hashlib.sha256(os.fsencode(path)).hexdigest()[:8]}"
    try:
        font = ttfonts.TTFont(name, str(path))
    except Exception:  # the parser meets a damaged file with whatever error comes first
        return None
    pdfmetrics.registerFont(font)
    return Font(path, name, frozenset(font.face.charToGlyph))
