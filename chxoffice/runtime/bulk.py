"""Rows on the path of an order, where the ORM would cost several times the work itself.

A light row has its model's columns and methods and nothing else. PostgreSQL is sent a few
of them as one JSON value, and many by COPY.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import UTC, datetime
from functools import cache
from itertools import islice
from operator import attrgetter
from types import FunctionType
from typing import Any, TypeVar, cast

import msgspec
from django.db import DatabaseError, connection, transaction
from django.db.models import BooleanField, DateField, DateTimeField, Model
from msgspec.structs import astuple

from chxoffice.runtime.postgresql import direct
from chxoffice.runtime.postgresql.direct import Recurring as Recurring
from chxoffice.runtime.postgresql.direct import Rows, Statement

COPY_FROM = 60  # rows. COPY costs half as much for each, and two more round trips

T = TypeVar("T")
M = TypeVar("M", bound=Model)

_encoder = msgspec.json.Encoder(enc_hook=int)  # a price is a subclass of int
_encode = _encoder.encode


@cache
def _light(model: type[Model]) -> type:
    meta = model._meta
    columns = [(f.attname, Any, f.get_default()) for f in meta.concrete_fields]
    methods = {
        name: member
        for name, member in vars(model).items()
        if isinstance(member, FunctionType | property | classmethod)
    }
    namespace = methods | {"_meta": meta, "pk": property(attrgetter(meta.pk.attname))}
    return msgspec.defstruct(model.__name__, columns, namespace=namespace, gc=False)


def light(model: type[M]) -> type[M]:
    return cast(type[M], _light(model))


def query(sql: str, parameters: Sequence[Any] = ()) -> Rows:
    return queries((sql, parameters))[0]


def queries(*statements: Statement) -> list[Rows]:
    """One after the other, and in one round trip."""
    if connection.vendor == "postgresql":
        return direct.run(statements)
    with connection.cursor() as cursor:
        return [
            cursor.fetchall() if cursor.execute(*each).description else [] for each in statements
        ]


def query_ahead(sql: str, parameters: Sequence[Any]) -> Rows:
    """Inside `together`, for a query that does not depend on the last write there."""
    if connection.vendor == "postgresql":
        return direct.ahead((sql, parameters))
    return query(sql, parameters)


def together() -> AbstractContextManager[None]:
    """Inserts and updates in here may share a round trip."""
    return direct.together() if connection.vendor == "postgresql" else nullcontext()


def atomic() -> AbstractContextManager[None]:
    """A transaction, all `together`. One that reads nothing and has few rows is one round trip."""
    return direct.atomic() if connection.vendor == "postgresql" else transaction.atomic()


def execute(sql: str, parameters: Sequence[Any]) -> None:
    """Inside `together` it does not wait, so it may be a later statement that raises its error."""
    if connection.vendor == "postgresql":
        direct.run([(sql, parameters)], wait=False)
    else:
        query(sql, parameters)


def among(column: str, values: Collection[int] | Collection[str]) -> tuple[str, str]:
    """A condition and its one parameter, however many values there are."""
    if connection.vendor != "postgresql":
        return f"{column} IN (SELECT value FROM json_each(%s))", _encode(list(values)).decode()
    # The range tells the planner how few rows these are, even in a table that it has not analysed.
    numbers = [value for value in values if type(value) is int]
    within = f" AND {column} BETWEEN {min(numbers)} AND {max(numbers)}" if numbers else ""
    return f"{column} = ANY(%s){within}", _array(list(values))


def few(subquery: str) -> str:
    """As `IN`, but the planner cannot make a join of it that reads the whole outer table."""
    return f"= ANY(ARRAY({subquery}))" if connection.vendor == "postgresql" else f"IN ({subquery})"


def _array(values: Sequence[Any]) -> str:
    """With no control characters, an array quotes its text as JSON does."""
    return f"{{{_encode(values).decode()[1:-1]}}}"


def select(model: type[M], where: str, *parameters: Any) -> list[M]:
    return rows_of(model, query(selecting(model, where), parameters))


def selecting(model: type[Model], where: str) -> str:
    meta = model._meta
    sql = f"SELECT {_columns(meta)} FROM {meta.db_table} {where}"
    return Recurring(sql) if isinstance(where, Recurring) else sql


def rows_of(model: type[M], found: list[Any]) -> list[M]:
    meta, row = model._meta, light(model)
    rows = [row(*values) for values in found]
    for name, convert in _converters(meta, connection.vendor):
        for each in rows:
            if (value := getattr(each, name)) is not None:
                setattr(each, name, convert(value))
    return rows


def insert(rows: Sequence[Model], replacing: bool = False, keyed: bool = True) -> None:
    """Rows of one model. Those without a key are given theirs, if `keyed`.

    `replacing` overwrites by key.
    """
    if not rows:
        return
    meta, numbered = rows[0]._meta, rows[0].pk is not None
    columns = _columns(meta, with_key=numbered)
    head, tail = f"INSERT INTO {meta.db_table} ({columns})", ""
    if replacing:
        changes = ", ".join(f"{name} = excluded.{name}" for name in columns.split(", "))
        tail = f" ON CONFLICT ({meta.pk.column}) DO UPDATE SET {changes}"
    keys, keyed = [], keyed and not numbered
    if connection.vendor == "postgresql":
        if len(rows) >= COPY_FROM and not replacing and _copy(rows, keyed):
            return
        source = f"SELECT {columns} FROM json_populate_recordset(NULL::{meta.db_table}, %s)"
        tail += f" RETURNING {meta.pk.column}" if keyed else ""
        [found] = direct.run(
            [(Recurring(f"{head} {source}{tail}"), [_encode(rows).decode()])], wait=keyed
        )
        keys = [key for (key,) in found]
    else:
        names = [name.strip('"') for name in columns.split(", ")]
        with transaction.atomic(), connection.cursor() as cursor:
            blanks = ", ".join(["%s"] * len(names))
            cursor.executemany(f"{head} VALUES ({blanks}){tail}", _values(rows, names))
            [(last,)] = query("SELECT last_insert_rowid()")  # it holds the only write lock
        keys = [] if numbered else list(range(last - len(rows) + 1, last + 1))
    for row, key in zip(rows, keys, strict=False):
        setattr(row, meta.pk.attname, key)


def _copy(rows: Sequence[Model], keyed: bool) -> bool:
    """False: some text has a control character, so nothing was done."""
    meta, numbered = rows[0]._meta, rows[0].pk is not None
    lines = _encoder.encode_lines([astuple(cast(Any, row))[not numbered :] for row in rows])
    if b"\\" in lines.replace(b"\\\\", b"").replace(b'\\"', b""):
        return False
    lines = lines[1:-2].replace(b"]\n[", b"\n")
    if keyed:
        sequence = (
            f"CAST(pg_get_serial_sequence('{meta.db_table}', '{meta.pk.column}') AS regclass)"
        )
        drawn = query(
            f"SELECT nextval((SELECT {sequence})) FROM generate_series(1, %s)", [len(rows)]
        )
        for row, (key,) in zip(rows, drawn, strict=True):
            setattr(row, meta.pk.attname, key)
        lines = b"\n".join(
            [b"%d,%b" % (r.pk, line) for r, line in zip(rows, lines.split(b"\n"), strict=True)]
        )
    try:
        direct.copy(meta.db_table, _columns(meta, with_key=numbered or keyed), lines + b"\n")
    except DatabaseError:
        for row in rows if keyed else ():
            setattr(row, meta.pk.attname, None)
        raise
    return True


def update(rows: Sequence[Model], names: Sequence[str]) -> None:
    """Write these columns of rows of one model."""
    if not rows:
        return
    meta = rows[0]._meta
    table, key = meta.db_table, meta.pk.attname
    if connection.vendor == "postgresql":
        arrays = ", ".join(f"%s::{kind}[]" for kind in _types(meta, (key, *names)))
        changes = ", ".join(f'"{name}" = new."{name}"' for name in names)
        new = ", ".join(f'"{name}"' for name in (key, *names))
        sql = f"UPDATE {table} SET {changes} FROM unnest({arrays}) new ({new})"
        columns = zip(*map(attrgetter(key, *names), rows), strict=True)
        # The keys come twice, so that no plan reads any other row.
        own = f"{table}.{key} = ANY(%s::{_types(meta, (key,))[0]}[])"
        sql = Recurring(f"{sql} WHERE {table}.{key} = new.{key} AND {own}")
        values = list(map(_array, columns))
        with together():
            direct.run([(sql, [*values, values[0]])], wait=False)
    else:
        changes = ", ".join(f'"{name}" = %s' for name in names)
        with connection.cursor() as cursor:
            sql = f"UPDATE {table} SET {changes} WHERE {key} = %s"
            cursor.executemany(sql, _values(rows, [*names, key]))


def chunks(items: Iterator[T], size: int) -> Iterator[list[T]]:
    while chunk := list(islice(items, size)):
        yield chunk


@contextmanager
def one_view() -> Iterator[None]:
    """Read the database as it stands at one instant, without holding up any writer."""
    if connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as first:  # `query` may send one before it
            first.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            query("SET LOCAL idle_in_transaction_session_timeout = 0")
            yield
    else:
        query("BEGIN DEFERRED")  # atomic() would take the write lock
        try:
            yield
        finally:
            query("ROLLBACK")


@cache
def _columns(meta: Any, with_key: bool = True) -> str:
    return ", ".join(f'"{f.column}"' for f in meta.concrete_fields if with_key or not f.primary_key)


@cache
def _types(meta: Any, names: tuple[str, ...]) -> list[str]:
    return [meta.get_field(name).cast_db_type(connection).partition("(")[0] for name in names]


@cache
def _converters(meta: Any, vendor: str) -> list[tuple[str, Any]]:
    def converter(field: Any) -> Any:
        if hasattr(field, "from_db_value"):
            return lambda value: field.from_db_value(value, None, connection)
        if vendor != "postgresql" and isinstance(field, DateTimeField):
            return lambda value: value.replace(tzinfo=UTC)
        return bool if vendor != "postgresql" and isinstance(field, BooleanField) else None

    return [(f.attname, convert) for f in meta.concrete_fields if (convert := converter(f))]


def _values(rows: Sequence[Model], names: Sequence[str]) -> list[tuple[Any, ...]]:
    """For SQLite, whose dates are text."""
    dated = {f.attname for f in rows[0]._meta.concrete_fields if isinstance(f, DateField)}
    columns = [list(map(attrgetter(name), rows)) for name in names]
    for name, column in zip(names, columns, strict=True):
        if name in dated:
            text = {value: _as_text(value) for value in set(column)}
            column[:] = map(text.__getitem__, column)
    return list(zip(*columns, strict=True))


def _as_text(value: Any) -> str | None:
    if isinstance(value, datetime):
        value = value.astimezone(UTC).replace(tzinfo=None)
    return None if value is None else str(value)
