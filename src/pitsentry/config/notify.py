"""The [[channels]], [[contacts]] and [notify] tables."""

from collections.abc import Collection, Iterator, Sequence
from typing import Literal

from pitsentry.config.schema import Invalid, Table


class EmailChannel(Table):
    type: Literal["email"]
    host: str
    port: int
    security: Literal["ssl", "starttls", "none"]
    sender: str


class Contact(Table):
    name: str
    email: str | None = None


class NotifySettings(Table):
    pass


ChannelConfig = EmailChannel


def notify_faults(
    channels: Sequence[ChannelConfig], contacts: Sequence[Contact], settings: NotifySettings, sections: Collection[str]
) -> Iterator[Invalid]:
    """Faults between tables, each keyed from the top of the site file."""
    yield from ()
