"""Statements sent past Django's cursor, whose wrappers would cost more than most of them do."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import psycopg
from django.db import DEFAULT_DB_ALIAS, connections, transaction
from psycopg import generators
from psycopg.pq import Escaping, Format
from psycopg.sql import quote

# psycopg's own, which is compiled. The session is in UTC, so Django's would add nothing.
_TIMES: Any = psycopg.adapters.get_loader(psycopg.adapters.types["timestamptz"].oid, Format.TEXT)
_names = itertools.count()
# A plan outlasts its table's youth, so it must find its rows by index and join them in one pass.
_BY_INDEX = (
    b"SET LOCAL plan_cache_mode = force_generic_plan; SET LOCAL enable_seqscan = off;"
    b" SET LOCAL enable_nestloop = off; SET LOCAL jit = off"
)


class Recurring(str):
    """A statement whose plan may be kept. Any plan must do, or it must be run in `together`."""


Statement = tuple[str, Sequence[Any]]
Rows = list[tuple[Any, ...]]


def _cursor(database: Any) -> Any:
    database.close_if_health_check_failed()
    database.ensure_connection()
    database.validate_no_broken_transaction()
    connection = database.connection
    if connection.direct is None:
        connection.direct = psycopg.Cursor(connection)
        connection.direct.adapters.register_loader("timestamptz", _TIMES)
        # A pooler makes up its own number for the session, and may not keep a prepared statement.
        own = connection.direct.execute("SELECT pg_backend_pid()").fetchone()[0]
        connection.prepared = {} if own == connection.info.backend_pid else None
    return connection.direct


def _prepared(cursor: Any, sql: str) -> str:
    """The statement that runs this one without planning it again, if the session is ours."""
    if (known := cursor.connection.prepared) is None:
        return sql
    if sql not in known:
        name, count = f"chxoffice_{next(_names)}", sql.count("%s")
        cursor.execute(f"PREPARE {name} AS {sql % tuple(f'${n + 1}' for n in range(count))}")
        known[sql] = f"EXECUTE {name}" + (f"({', '.join(['%s'] * count)})" if count else "")
    return str(known[sql])


def _literal(value: Any, escaping: Any) -> bytes:
    if isinstance(value, str):
        return bytes(escaping.escape_literal(value.encode()))
    return b"%d" % value if type(value) is int else quote(value).encode()


def run(statements: Sequence[Statement], wait: bool = True) -> list[Rows]:
    """In one round trip. Inside `together`, those that need not `wait` go with the next."""
    database: Any = connections[DEFAULT_DB_ALIAS]
    with database.wrap_database_errors:
        cursor = _cursor(database)
        escaping = Escaping(cursor.connection.pgconn)
        texts = [
            (_prepared(cursor, sql) if isinstance(sql, Recurring) else sql).encode()
            % tuple(_literal(value, escaping) for value in parameters)
            for sql, parameters in statements
        ]
        if (held := database.held_back) is not None:
            if not wait:
                held += texts
                return [[] for _ in texts]
            texts, database.held_back = held + texts, []
        cursor.execute(b";".join(texts))
        results = [each.fetchall() if each.pgresult.nfields else [] for each in cursor.results()]
        return results[len(results) - len(statements) :]


@contextmanager
def together() -> Iterator[None]:
    """What is held back goes with the next statement that has to be waited for."""
    database: Any = connections[DEFAULT_DB_ALIAS]
    if database.held_back is not None:
        yield
        return
    is_whole, database.begins_later = database.begins_later, False
    database.held_back = [database.connection.beginning(), _BY_INDEX] if is_whole else [_BY_INDEX]
    try:
        yield
        database.held_back.append(b"SELECT")  # it fails if anything before it has
        database.held_back += [b"COMMIT"] if is_whole else []
        run([])
    finally:
        database.held_back = None
        with suppress(psycopg.Error), (connection := database.connection).lock:
            connection.collect()


@contextmanager
def atomic() -> Iterator[None]:
    """A transaction that is all `together`, so that its BEGIN and COMMIT cost no round trips."""
    database: Any = connections[DEFAULT_DB_ALIAS]
    database.begins_later = not database.in_atomic_block
    try:
        with transaction.atomic(), together():
            yield
    finally:
        database.begins_later = False


def ahead(statement: Statement) -> Rows:
    """Read before the last write that is held back, which the server then does while we go on."""
    database: Any = connections[DEFAULT_DB_ALIAS]
    if len(database.held_back or ()) < 3:  # the first two may be what begins the transaction
        return run([statement])[0]
    last = database.held_back.pop()
    [rows], connection = run([statement]), database.connection
    with database.wrap_database_errors, connection.lock:
        connection.pgconn.send_query(last)
        connection.wait(generators.send(connection.pgconn))
        connection.is_owed = True
    return rows


def copy(table: str, columns: str, lines: bytes) -> None:
    """The lines are JSON arrays without their brackets, and escape only quotes and backslashes.

    Inside `together` it does not wait.
    """
    database: Any = connections[DEFAULT_DB_ALIAS]
    sql = f"COPY {table} ({columns}) FROM STDIN (FORMAT csv, ESCAPE E'\\\\', NULL 'null')"
    with database.wrap_database_errors, (connection := _cursor(database).connection).lock:
        connection.collect()
        if first := database.held_back or []:
            database.held_back = []
        (wire := connection.pgconn).send_query(b";".join([*first, sql.encode()]))
        connection.checked(generators.execute(wire))
        connection.wait(generators.copy_to(wire, lines))
        wire.put_copy_end()
        connection.wait(generators.send(wire))
        connection.is_owed = True
        if database.held_back is None:
            connection.collect()
