from pitsentry.i18n import Msg


class UserError(Exception):
    """Something that the user can mend. It is shown as its message alone, with no traceback."""

    def __init__(self, message: Msg) -> None:
        super().__init__(message)
        self.message = message

    def __str__(self) -> str:
        return str(self.message)
