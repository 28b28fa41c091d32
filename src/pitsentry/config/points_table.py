"""The points table."""

from pitsentry.config.faults import Entry, Fault


def point_entries(name: str, data: bytes, faults: list[Fault]) -> list[Entry]:
    return []
