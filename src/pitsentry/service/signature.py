from dataclasses import dataclass

from pitsentry.i18n import Msg
from pitsentry.model.errors import UserError


@dataclass(frozen=True)
class Signature:
    """Who is answerable for a change, and why it was made."""

    by: str
    reason: str

    def __post_init__(self) -> None:
        if not self.by.strip() or not self.reason.strip():
            raise UserError(Msg("This change needs a name and a reason."))
