"""The instruments' formats, and how each is recognised. Any other text is read as a table."""

import re
from collections.abc import Callable
from typing import NamedTuple

from pitsentry.ingest.files import levels, loggers, probes, water
from pitsentry.ingest.files.harvest import Harvest, Job
from pitsentry.ingest.files.loggers import LoggerTable

_OPENING = 8192


class SurveyFormat(NamedTuple):
    kind: str
    mark: str  # a pattern that the opening of the text holds
    read: Callable[[str, Job], Harvest]


class LoggerFormat(NamedTuple):
    kind: str
    mark: str
    tables: Callable[[str, Job, Harvest], list[LoggerTable]]
    grows: bool = True  # rows may be added at its end


FORMATS = (
    LoggerFormat("Campbell TOA5", r'^ *"?TOA5\b', loggers.toa5),
    LoggerFormat("Worldsensing", r'^ *"?Date-and-time\b', loggers.worldsensing),
    LoggerFormat("Solinst XLE", r"<Body_xle\b", water.solinst_xle, grows=False),
    LoggerFormat("Solinst LEV", r"^ *\[Data\] *$", water.solinst_lev, grows=False),
    LoggerFormat("Diver", r'^ *"?Data file for DataLogger', water.diver),
    LoggerFormat("Solinst CSV", r'^ *"?Serial[_ ]number:?[",; \t]*$', water.solinst_csv),
    SurveyFormat("Digitilt DUX", r'^ *"?Installation v\d', probes.dux),
    SurveyFormat("RST", r'^ *"?RST Digital Inclinometer', probes.rst),
    SurveyFormat("Sisgeo XML", r"<inclinometric\b", probes.sisgeo),
    SurveyFormat("Leica GSI", r"^ *\*?[14]1[\d.]{4}\+\S{8}", levels.gsi),
    SurveyFormat("Trimble DiNi", r"^ *For[ _]M5\|", levels.dini),
)


def recognise(text: str) -> LoggerFormat | SurveyFormat | None:
    return next((one for one in FORMATS if re.search(one.mark, text[:_OPENING], re.MULTILINE | re.IGNORECASE)), None)
