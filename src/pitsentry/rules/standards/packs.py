"""The packs that ship with the program, and look-ups across a site's packs."""

import tomllib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple, Protocol

from pitsentry.i18n import Msg
from pitsentry.model.point import Section
from pitsentry.rules.standards.schema import Check, Pack

_FOLDER = Path(__file__).parent

PATROL_GROUPS = {
    "support": Msg("Support structure"),
    "works": Msg("State of the works"),
    "surroundings": Msg("Surroundings of the pit"),
    "instruments": Msg("Monitoring installations"),
    "other": Msg("Other checks"),
}


class HasPacks(Protocol):
    @property
    def packs(self) -> Sequence[Pack]: ...


class PavingRule(NamedTuple):
    monthly_mm: float  # settlement in each of the last `months` months, at most
    months: int
    remaining_mm: float | None  # predicted settlement still to come, at most; None without road_class and stretch
    source: Msg


def builtin_ids() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


@cache
def builtin(pack_id: str) -> Pack:
    return Pack.model_validate(tomllib.loads((_FOLDER / f"{pack_id}.toml").read_text(encoding="utf-8")))


def patrol_checklist(site: HasPacks) -> tuple[Check, ...]:
    """The list of the site's first standard that has one, or else Beijing's."""
    return next((pack.patrol for pack in site.packs if pack.patrol), builtin("beijing").patrol)


def danger_signs(site: HasPacks) -> tuple[Check, ...]:
    """The signs of the site's first standard that has any, or else Beijing's."""
    return next((pack.danger_signs for pack in site.packs if pack.danger_signs), builtin("beijing").danger_signs)


def paving_rule(packs: Sequence[Pack], section: Section) -> PavingRule | None:
    for pack in packs:
        if paving := pack.paving:
            row = next((row for row in paving.rows if section.road_class in row.road_class), None)
            stretch = "abutment" if section.stretch == "widening" else section.stretch
            remaining = round(1000 * getattr(row, f"{stretch}_m"), 6) if row and stretch else None
            return PavingRule(paving.monthly_mm, paving.months, remaining, pack.cite(paving))
    return None
