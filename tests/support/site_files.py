"""Small sites built in memory from pieces of TOML."""

from pathlib import Path

import pytest

from pitsentry.config.load import SiteError, build_site


def head(standards='"beijing"', grade=1, depth=12, support="braced", section=""):
    """Eight lines, and then any more keys of the section."""
    return (
        f'[site]\nname = "Test pit"\nstandards = [{standards}]\n'
        f'[[sections]]\nid = "A"\ngrade = {grade}\ndepth_m = {depth}\nsupport = "{support}"\n'
    ) + (f"{section}\n" if section else "")


def point(item="top_horizontal", more="", name="P"):
    return f'[[points]]\nid = "{name}"\nsection = "A"\nitem = "{item}"\n' + (f"{more}\n" if more else "")


def site_of(text, other_files=None):
    files = {"site.toml": text, **(other_files or {})}
    return build_site(Path("no-such-folder"), {k: v.encode() if isinstance(v, str) else v for k, v in files.items()})


def faults_of(text, other_files=None):
    with pytest.raises(SiteError) as raised:
        site_of(text, other_files)
    return str(raised.value).splitlines()


def limits_of(text, name="P"):
    """A point's limits by criterion, where it has one of each."""
    limits = site_of(text).points[name].limits
    by_criterion = {limit.criterion: limit for limit in limits}
    assert len(by_criterion) == len(limits)
    return by_criterion
