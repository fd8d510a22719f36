"""Writing many rows at once. On PostgreSQL, COPY and unnest are several times the ORM's speed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from django.db import connection, transaction
from django.db.models import DateField, Field, IntegerField, Model

T = TypeVar("T")


def insert(rows: Sequence[Model]) -> None:
    """Insert rows of one model. Keys that the database assigns are not read back."""
    if not rows:
        return
    meta = rows[0]._meta
    fields = [f for f in meta.concrete_fields if f is not meta.pk or rows[0].pk is not None]
    target = f"{_quote(meta.db_table)} ({', '.join(_quote(f.column) for f in fields)})"
    values = zip(*(_column(rows, field) for field in fields), strict=True)
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in values:
                    copy.write_row(row)
        else:
            blanks = ", ".join(["%s"] * len(fields))
            cursor.executemany(f"INSERT INTO {target} VALUES ({blanks})", list(values))


def update(rows: Sequence[Model], names: Sequence[str]) -> None:
    """Write these fields of rows of one model."""
    if not rows:
        return
    meta = rows[0]._meta
    fields = [*(f for f in meta.concrete_fields if f.name in names), meta.pk]
    columns = [_column(rows, field) for field in fields]
    table = _quote(meta.db_table)
    *changed, key = (_quote(field.column) for field in fields)
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            arrays = ", ".join(f"%s::{field.cast_db_type(connection)}[]" for field in fields)
            cursor.execute(
                f"UPDATE {table} SET {', '.join(f'{name} = v.{name}' for name in changed)}"
                f" FROM unnest({arrays}) AS v({', '.join(changed)}, {key})"
                f" WHERE {table}.{key} = v.{key}",
                columns,
            )
        else:
            settings = ", ".join(f"{name} = %s" for name in changed)
            sql = f"UPDATE {table} SET {settings} WHERE {key} = %s"
            cursor.executemany(sql, list(zip(*columns, strict=True)))


def chunks(items: Iterator[T], size: int) -> Iterator[list[T]]:
    while chunk := list(islice(items, size)):
        yield chunk


@contextmanager
def one_view() -> Iterator[None]:
    """Read the database as it stands at one instant, without holding up any writer."""
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with transaction.atomic():
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
                yield
        else:
            cursor.execute("BEGIN DEFERRED")  # atomic() would take the write lock
            try:
                yield
            finally:
                cursor.execute("ROLLBACK")


def _column(rows: Sequence[Model], field: "Field[Any, Any]") -> list[Any]:
    values = [getattr(row, field.attname) for row in rows]
    if isinstance(field, IntegerField):  # a price is an int subclass with a text form of its own
        return [value if value is None else int(value) for value in values]
    if isinstance(field, DateField) and connection.vendor != "postgresql":
        stored = {value: field.get_db_prep_save(value, connection) for value in set(values)}
        return [stored[value] for value in values]
    return values


def _quote(name: str | None) -> str:
    return connection.ops.quote_name(name or "")
