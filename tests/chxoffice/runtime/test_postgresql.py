"""The database backend, against a PostgreSQL that is busy, silent, away or wrongly made."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import psycopg
import pytest
from django.db import DatabaseError, OperationalError, transaction
from django.db import connections as wrappers

from chxoffice.runtime import connections, environment
from chxoffice.runtime.postgresql import connection as driver
from chxoffice.runtime.postgresql import pool
from chxoffice.runtime.postgresql.base import DatabaseWrapper
from tests.support.demo import Installation
from tests.support.relay import Relay
from tests.support.servers import eventually, free_port

ALIAS = "tested"


@pytest.fixture
def relay(postgres):
    with Relay(postgres.port) as running:
        yield running


@pytest.fixture
def connect(relay, monkeypatch, settings, django_db_blocker):
    """It gives what each thread of a server has, over a pool of two."""
    monkeypatch.setenv("DATABASE_URL", f"postgres://postgres@127.0.0.1:{relay.port}/postgres")
    monkeypatch.setattr(connections, "allowance", 2)
    monkeypatch.setattr(driver, "PING_SECONDS", 0.3)
    monkeypatch.setattr(pool, "LOOK_SECONDS", 0.3)
    settings.DATABASE_TIMEOUT_SECONDS = 10
    chosen = environment.database("") | {"CONN_MAX_AGE": 0}
    make = partial(
        DatabaseWrapper, wrappers.configure_settings({"default": chosen})["default"], ALIAS
    )
    wrappers[ALIAS] = make()
    with django_db_blocker.unblock():
        yield make
        wrappers[ALIAS].close()
        wrappers[ALIAS].close_pool()
    del wrappers[ALIAS]


@pytest.fixture
def database(connect):
    return wrappers[ALIAS]


def ask(database, sql):
    with database.cursor() as cursor:
        cursor.execute(sql)
        return cursor.fetchone()[0]


def elsewhere(postgres, sql):
    with psycopg.connect(postgres.url(), autocommit=True) as other:
        cursor = other.execute(sql)
        return cursor.fetchall() if cursor.description else None


def test_threads_take_turns_at_a_few_connections(connect):
    def request(_):
        database = connect()
        session = ask(database, "SELECT pg_backend_pid(), pg_sleep(0.01)")
        database.close_if_unusable_or_obsolete()
        return session

    with ThreadPoolExecutor(20) as threads:
        assert len(set(threads.map(request, range(40)))) == 2


def test_a_statement_that_is_not_answered_is_given_up_and_cancelled(database, postgres, settings):
    settings.DATABASE_TIMEOUT_SECONDS = 0.5
    with pytest.raises(OperationalError, match="gave no answer"):
        ask(database, "SELECT pg_sleep(600)")
    running = (
        "SELECT 1 FROM pg_stat_activity WHERE query = 'SELECT pg_sleep(600)' AND state = 'active'"
    )
    eventually(lambda: not elsewhere(postgres, running), 10)
    assert ask(database, "SELECT 1") == 1


def test_connections_that_were_ended_or_dropped_fail_no_request(database, postgres, relay):
    first = ask(database, "SELECT pg_backend_pid()")
    database.close()
    elsewhere(postgres, f"SELECT pg_terminate_backend({first}, 5000)")
    second = ask(database, "SELECT pg_backend_pid()")
    database.close()
    relay.drop()
    time.sleep(1.1)
    assert ask(database, "SELECT pg_backend_pid()") not in (first, second)


def test_an_absent_database_is_named_and_not_queued_for(database):
    database.settings_dict["PORT"] = free_port()
    with pytest.raises(OperationalError, match="Connection refused"):
        ask(database, "SELECT 1")


def test_the_idle_limit_ends_a_frozen_transaction_and_spares_a_busy_one(connect, monkeypatch):
    monkeypatch.setattr(driver, "IDLE_LIMIT_SECONDS", 2)
    busy, frozen = wrappers[ALIAS], connect()
    frozen.set_autocommit(False)
    with transaction.atomic(ALIAS):
        with frozen.connection.lock:  # no thread can use it, as in a stopped process
            time.sleep(3)
        assert ask(busy, "SHOW idle_in_transaction_session_timeout") == "2s"
    with pytest.raises(DatabaseError):
        ask(frozen, "SELECT 1")
    frozen.close()


def test_a_long_result_is_read_with_no_connection(database):
    cursor = database.chunked_cursor()
    cursor.execute("SELECT generate_series(1, %s)", [5000])
    database.close()
    rows = [n for chunk in iter(lambda: cursor.fetchmany(700), []) for (n,) in chunk]
    cursor.close()
    assert rows == list(range(1, 5001)) and database.connection is None


def test_a_database_that_will_not_do_is_refused_with_the_cause(tmp_path, postgres):
    options = "ENCODING SQL_ASCII LOCALE 'C' CONNECTION LIMIT 20"
    url = postgres.new_database("template0", options)
    elsewhere(postgres, "CREATE ROLE limited LOGIN CONNECTION LIMIT 10")
    url = url.replace("postgres@", "limited@")
    wanting = {"CHXOFFICE_WEB_CONNECTIONS": "80", "REDIS_URL": f"redis://127.0.0.1:{free_port()}"}
    installation = Installation(tmp_path, DATABASE_URL=url, **wanting)

    refused = installation.command("migrate")
    assert refused.returncode == 1 and refused.stderr.startswith("chxoffice: The database exchange")
    assert "SQL_ASCII" in refused.stderr and not list(tmp_path.iterdir())
    checked = installation.command("check", "--deploy")
    assert checked.returncode == 1
    for cause in (
        "has the encoding SQL_ASCII",
        "max_connections, less those reserved, allows 97 connections, and the exchange needs 98",
        "The role's connection limit allows 10",
        "The database's connection limit allows 20",
        "Redis cannot be used",
    ):
        assert cause in checked.stderr
