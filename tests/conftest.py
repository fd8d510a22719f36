import pytest
from django.core.cache import cache

from chxoffice.demo import seed
from matching.journal import intake, runners
from matching.journal.backlog import backlog
from tests.support.office import Office


@pytest.fixture
def partitions():
    return 1


@pytest.fixture
def office(transactional_db, settings, partitions):
    """The bare demo: AAA, BBB and NNN open, and a clock stopped at 2026-12-21 09:00."""
    settings.PARTITIONS = partitions
    for remembered in (runners._writers, runners._reached, intake._partitions):
        remembered.clear()
    backlog.__init__()
    cache.clear()
    seed.populate(bare=True)
    return Office()


@pytest.fixture
def alfa(office):
    return office.api("alfa")


@pytest.fixture
def bravo(office):
    return office.api("bravo")


@pytest.fixture
def operator(office):
    return office.user("operator")
