from enum import StrEnum

from pitsentry.i18n import Msg


class Role(StrEnum):
    """Each may do all that the ones before it may."""

    VIEWER = "viewer"
    ENGINEER = "engineer"
    ADMIN = "admin"

    def covers(self, other: "Role") -> bool:
        return list(Role).index(self) >= list(Role).index(other)

    @property
    def label(self) -> Msg:
        return _LABELS[self]


_LABELS = {Role.VIEWER: Msg("Viewer"), Role.ENGINEER: Msg("Engineer"), Role.ADMIN: Msg("Administrator")}
