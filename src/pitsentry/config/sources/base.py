"""What the [[sources]] tables share."""

from typing import Annotated

from pydantic import Field, StringConstraints

from pitsentry.config.schema import Table

Feeds = dict[str, tuple[str, int | None]]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
Port = Annotated[int, Field(ge=1, le=65535)]


class Source(Table):
    name: Name | None = None

    @property
    def place(self) -> str:
        """Where it is connected."""
        raise NotImplementedError

    @property
    def label(self) -> str:
        return self.name or self.place

    def feeds(self) -> Feeds:
        """The points and signals that this source is known to deliver, each with its logger and interval."""
        raise NotImplementedError
