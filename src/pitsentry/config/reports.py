"""The [reports] table."""

from datetime import time
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pitsentry.config.channels import Names
from pitsentry.config.schema import Invalid, Table
from pitsentry.i18n import Msg

Title = Annotated[str, Field(max_length=200)]


class ScheduledReport(Table):
    report: Literal["daily", "weekly", "monthly"]
    at: time = time(7)
    same_day: bool = False  # on the period's last day, with the readings so far, instead of on the day after
    to: Names = ()  # contacts or email addresses; with none, it is only issued


class ReportSettings(Table):
    project: Title = ""  # by default, the site's name
    company: Title = ""  # the monitoring company
    client: Title = ""
    designer: Title = ""
    contractor: Title = ""
    supervisor: Title = ""
    overview: str = ""
    signatories: Annotated[Names, Field(max_length=9)] = ()
    font: str = ""
    schedule: tuple[ScheduledReport, ...] = ()

    @model_validator(mode="after")
    def _each_is_scheduled_once(self) -> Self:
        names = [entry.report for entry in self.schedule]
        for index, name in enumerate(names):
            if name in names[:index]:
                raise Invalid(Msg('"{name}" is used twice.', name=name), "schedule", index, "report")
        return self
