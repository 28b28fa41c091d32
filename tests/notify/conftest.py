import pytest

from tests.support.mail import MailServer
from tests.support.office import Office


@pytest.fixture
def server():
    with MailServer() as running:
        yield running


@pytest.fixture
def make_office(make_pit):
    return lambda *tables, **head: Office(make_pit(*tables, **head))
