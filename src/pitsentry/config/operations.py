"""The [database] and [backup] tables."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from pitsentry.config.schema import Invalid, Secret, Table
from pitsentry.config.tables import Period
from pitsentry.i18n import Msg
from pitsentry.model.clock import DAY


def _schema_name(text: str) -> str:
    if not re.fullmatch(r"(?!pg_)[a-z][a-z0-9_]{0,62}", text):
        raise Invalid(Msg("Use at most 63 small letters, digits and _. Start with a letter, and not with pg_."))
    return text


class DatabaseSettings(Table):
    url: Secret | None = None
    schema_name: Annotated[str, AfterValidator(_schema_name)] | None = None

    @model_validator(mode="after")
    def _has_a_server(self) -> Self:
        if self.schema_name and self.url is None:
            raise Invalid(Msg("This key needs {other} beside it.", other="url"), "schema_name")
        return self


class BackupSettings(Table):
    enabled: bool = True
    every: Period = DAY
    keep: Annotated[int, Field(ge=1)] = 7
    folder: Annotated[str, Field(min_length=1)] = "data/backups"
