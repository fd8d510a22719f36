import pytest
from django.contrib.contenttypes.management import create_contenttypes
from django.core.cache import cache
from django.db.models.signals import post_migrate

from chxoffice.demo import seed
from chxoffice.members.models import Member
from matching.journal import intake, runners
from matching.journal.backlog import backlog
from matching.securities import services as securities
from matching.securities.models import Security
from tests.support.office import Office

# Roles stand in for Django's permissions, which would be made again after every test's flush.
post_migrate.disconnect(dispatch_uid="django.contrib.auth.management.create_permissions")
post_migrate.disconnect(create_contenttypes)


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


@pytest.fixture
def specialist(office, operator):
    """BRVO is the specialist in AAA."""
    security = Security.objects.get(pk="AAA")
    securities.set_specialist(security, Member.objects.get(pk="BRVO"))
    security.auto_execution, security.supermax = 1000, True
    securities.save(operator, security)
    office.api("feed").post(
        "batch/", [{"type": "quote", "symbol": "AAA", "bid": "20", "ask": "20.10"}]
    )
    return office.api("bravo")
