"""Runs before Django is configured: it gives the tests a data folder and database of their own."""

import contextlib
import os
import tempfile

import pytest

from tests.support import servers


def pytest_addoption(parser):
    parser.addoption("--postgres", action="store_true", help="run the database tests on PostgreSQL")
    parser.addoption("--rest", action="store_true", help="run only those that --postgres does not")


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config, args):
    stack = contextlib.ExitStack()
    early_config.add_cleanup(stack.close)
    for name in list(os.environ):
        if name.startswith("CHXOFFICE_") or name in ("DATABASE_URL", "REDIS_URL"):
            del os.environ[name]
    os.environ["CHXOFFICE_HOME"] = stack.enter_context(tempfile.TemporaryDirectory())
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    if "--postgres" in args and servers.postgres_program("initdb"):
        os.environ["DATABASE_URL"] = stack.enter_context(servers.Postgres(durable=False)).url()


def is_for_postgres(item):
    return "transactional_db" in item.fixturenames and not item.get_closest_marker("sqlite_only")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--rest") and servers.postgres_program("initdb"):
        items[:] = [item for item in items if not is_for_postgres(item)]
    if config.getoption("--postgres"):
        items[:] = filter(is_for_postgres, items)
        if "DATABASE_URL" not in os.environ:
            for item in items:
                item.add_marker(pytest.mark.skip(servers.needs("postgresql")))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome, report.longrepr = "failed", f"CI allows no skip: {report.longrepr}"
    return report
