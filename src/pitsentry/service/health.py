from collections.abc import Callable

from pitsentry.i18n import Msg


class Health:
    """What is wrong with this process right now. Checks are quick, and work without the database."""

    def __init__(self) -> None:
        self._checks: dict[str, Callable[[], Msg | None]] = {}

    def add(self, name: str, check: Callable[[], Msg | None]) -> None:
        self._checks[name] = check

    def problems(self) -> dict[str, Msg]:
        return {name: problem for name, check in list(self._checks.items()) if (problem := check()) is not None}
