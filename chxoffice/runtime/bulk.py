"""Rows on the path of an order, where the ORM would cost several times the work itself.

A light row has its model's columns and methods and nothing else. PostgreSQL is sent a whole batch
of them as one JSON parameter, which is one round trip and next to no Python.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from itertools import islice
from operator import attrgetter
from types import FunctionType
from typing import Any, TypeVar, cast

import msgspec
from django.db import connection, transaction
from django.db.models import BooleanField, DateField, DateTimeField, Model

T = TypeVar("T")
M = TypeVar("M", bound=Model)

_encode = msgspec.json.Encoder(enc_hook=int).encode  # a price is a subclass of int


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


def query(sql: str, parameters: Sequence[Any] = ()) -> list[tuple[Any, ...]]:
    with connection.cursor() as cursor:
        cursor.execute(sql, parameters)
        return cursor.fetchall() if cursor.description else []


def among(column: str, values: Collection[int] | Collection[str]) -> tuple[str, str]:
    """A condition and its one parameter, however many values there are."""
    text = _encode(list(values)).decode()
    if connection.vendor != "postgresql":
        return f"{column} IN (SELECT value FROM json_each(%s))", text
    # The range tells the planner how few rows these are, even in a table that it has not analysed.
    numbers = [value for value in values if type(value) is int]
    within = f" AND {column} BETWEEN {min(numbers)} AND {max(numbers)}" if numbers else ""
    # With no control characters, an array quotes its text as JSON does.
    return f"{column} = ANY(%s){within}", f"{{{text[1:-1]}}}"


def select(model: type[M], where: str, *parameters: Any) -> list[M]:
    meta, row = model._meta, light(model)
    found: list[Any] = query(f"SELECT {_columns(meta)} FROM {meta.db_table} {where}", parameters)
    rows = [row(*values) for values in found]
    for name, convert in _converters(meta, connection.vendor):
        for each in rows:
            if (value := getattr(each, name)) is not None:
                setattr(each, name, convert(value))
    return rows


def insert(rows: Sequence[Model], replacing: bool = False) -> None:
    """Rows of one model. Those without a key are given theirs. `replacing` overwrites by key."""
    if not rows:
        return
    meta, numbered = rows[0]._meta, rows[0].pk is not None
    columns = _columns(meta, with_key=numbered)
    head, tail = f"INSERT INTO {meta.db_table} ({columns})", ""
    if replacing:
        changes = ", ".join(f"{name} = excluded.{name}" for name in columns.split(", "))
        tail = f" ON CONFLICT ({meta.pk.column}) DO UPDATE SET {changes}"
    if connection.vendor == "postgresql":
        source = f"SELECT {columns} FROM json_populate_recordset(NULL::{meta.db_table}, %s)"
        tail += "" if numbered else f" RETURNING {meta.pk.column}"
        keys = [key for (key,) in query(f"{head} {source}{tail}", [_encode(rows).decode()])]
    else:
        names = [name.strip('"') for name in columns.split(", ")]
        with transaction.atomic(), connection.cursor() as cursor:
            blanks = ", ".join(["%s"] * len(names))
            cursor.executemany(f"{head} VALUES ({blanks}){tail}", _values(rows, names))
            [(last,)] = query("SELECT last_insert_rowid()")  # it holds the only write lock
        keys = [] if numbered else list(range(last - len(rows) + 1, last + 1))
    for row, key in zip(rows, keys, strict=False):
        setattr(row, meta.pk.attname, key)


def update(rows: Sequence[Model], names: Sequence[str]) -> None:
    """Write these columns of rows of one model."""
    if not rows:
        return
    meta = rows[0]._meta
    table, key = meta.db_table, meta.pk.attname
    if connection.vendor == "postgresql":
        # Not a join: the planner expects few new rows, and would pair each with every other.
        columns = ", ".join(f'"{name}"' for name in names)
        data = {row.pk: {name: getattr(row, name) for name in names} for row in rows}
        new = f"jsonb_populate_record(NULL::{table}, %s::jsonb -> {table}.{key}::text)"
        condition, keys = among(key, data)
        query(
            f"UPDATE {table} SET ({columns}) = (SELECT {columns} FROM {new}) WHERE {condition}",
            [_encode(data).decode(), keys],
        )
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
        with transaction.atomic():
            query("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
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
