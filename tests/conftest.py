import pytest
from hypothesis import HealthCheck, settings

from pitsentry import i18n

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _english_unless_asked():
    """In-process tests assert on the English source strings; subprocesses speak the default, Chinese."""
    i18n.set_default_language("en")


@pytest.fixture
def make_pit(tmp_path):
    """Takes write_site's arguments and gives an open Pit."""
    from tests.support.sites import Pit, write_site

    pits = []

    def make(*tables, **head):
        pits.append(Pit(write_site(tmp_path / f"site{len(pits)}", *tables, **head)))
        return pits[-1]

    yield make
    for pit in pits:
        pit.station.close()
