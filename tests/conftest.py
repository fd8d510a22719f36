import io
import json
import os
import shutil
from types import SimpleNamespace

import pytest
from django.contrib.contenttypes.management import create_contenttypes
from django.core.cache import cache
from django.core.management import call_command
from django.db.models.signals import post_migrate

from chxoffice.members.models import Member
from matching.journal import intake, runners
from matching.journal.backlog import backlog
from matching.securities import services as securities
from matching.securities.models import Security
from tests.support import servers
from tests.support.demo import Demo
from tests.support.office import Office
from tests.support.seeding import seed_once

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
    seed_once(partitions)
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


@pytest.fixture(scope="session")
def postgres():
    if not servers.postgres_program("initdb"):
        pytest.skip(servers.needs("postgresql"))
    with servers.Postgres() as server:
        yield server


@pytest.fixture(scope="session")
def installed():
    """The path of a program whose Debian package has its name."""

    def find(program):
        found = shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin")
        return found or pytest.skip(servers.needs(program))

    return find


@pytest.fixture
def redis(installed):
    installed("redis-server")
    with servers.Redis() as server:
        yield server


@pytest.fixture(scope="session")
def migrated(postgres, tmp_path_factory):
    """A database to copy, so that only one test waits for the migrations."""
    url = postgres.new_database()
    assert not Demo(tmp_path_factory.mktemp("home"), DATABASE_URL=url).command("migrate").returncode
    return url.rpartition("/")[2]


@pytest.fixture
def services(postgres, migrated, redis):
    return {"DATABASE_URL": postgres.new_database(migrated), "REDIS_URL": redis.url()}


@pytest.fixture
def run(tmp_path):
    """A command on a file with this content: what it prints, and its notes."""

    def command(name, content, *options, file="file.csv"):
        path, out, notes = tmp_path / file, io.StringIO(), io.StringIO()
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        call_command(name, str(path), *options, stdout=out, stderr=notes)
        lines = out.getvalue().splitlines()
        events = [json.loads(line) for line in lines if line.startswith("{")]
        return SimpleNamespace(out="\n".join(lines), notes=notes.getvalue(), events=events)

    return command
