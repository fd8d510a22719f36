"""A whole exchange as one zip of JSON Lines, which SQLite and PostgreSQL both write and read.

It records its migrations. A restore builds that schema, fills it and then migrates on, so a backup
opens in every later release.
"""

import json
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, Any

import msgspec
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor

from chxoffice.runtime import bulk

FORMAT = 1
REBUILT = ("admin", "auth", "axes", "contenttypes", "sessions")  # by Django, or of no lasting worth


class BadBackup(Exception):
    pass


def write(file: IO[bytes]) -> int:
    """It is of one instant, and holds up no trading. Returns the number of rows."""
    executor, counts = MigrationExecutor(connection), {}
    migrations = executor.loader.graph.leaf_nodes()
    encode = msgspec.json.Encoder(enc_hook=int, order="sorted").encode
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive, bulk.one_view():
        for model in _models(executor, migrations):
            table, names = (
                model._meta.db_table,
                [f.attname for f in model._meta.local_concrete_fields],
            )
            rows = model._base_manager.order_by().values_list(*names)
            with archive.open(f"{table}.jsonl", "w", force_zip64=True) as part:
                part.write(encode(names) + b"\n")
                counts[table] = 0
                for chunk in bulk.chunks(rows.iterator(200), 200):
                    part.write(b"".join(encode(row) + b"\n" for row in chunk))
                    counts[table] += len(chunk)
        manifest = {"format": FORMAT, "migrations": migrations, "rows": counts}
        archive.writestr("manifest.json", json.dumps(manifest, indent=1))
    return sum(counts.values())


def restore(file: IO[bytes]) -> int:
    """Into a database with no tables. The rows go in whole or not at all."""
    if connection.introspection.table_names():
        raise BadBackup("The database is not empty. Restore into a new one, before `migrate`.")
    connection.prepare_database()
    executor = MigrationExecutor(connection)
    try:
        archive = zipfile.ZipFile(file)
        manifest = json.loads(archive.read("manifest.json"))
        migrations = [(app, name) for app, name in manifest["migrations"]]
        if damaged := archive.testzip():
            raise BadBackup(f"The backup is damaged, in {damaged}.")
    except (zipfile.BadZipFile, KeyError, ValueError, zlib.error) as error:
        raise BadBackup(f"This is not a sound backup: {error}.") from None
    if manifest["format"] > FORMAT or not set(migrations) <= set(executor.loader.graph.nodes):
        raise BadBackup("The backup is from a later release.")

    executor.migrate(migrations)
    models = list(_models(executor, migrations))
    with transaction.atomic(), connection.cursor() as cursor:
        for model in models:
            with archive.open(f"{model._meta.db_table}.jsonl") as part:
                _load(cursor, model, iter(part))
        for sql in connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(sql)
    call_command("migrate", verbosity=0)
    return sum(manifest["rows"].values())


def _models(executor: MigrationExecutor, migrations: list[tuple[str, str]]) -> Iterator[Any]:
    apps = executor.loader.project_state(migrations).apps
    for model in apps.get_models(include_auto_created=True):
        meta = model._meta
        targets = filter(None, (field.related_model for field in meta.local_fields))
        related = {target._meta.app_label for target in targets}
        if not meta.proxy and not ({meta.app_label} | related) & set(REBUILT):
            yield model


def _load(cursor: Any, model: Any, lines: Iterator[bytes]) -> None:
    by_name = {field.attname: field for field in model._meta.local_concrete_fields}
    fields = [by_name[name] for name in json.loads(next(lines))]
    columns = ", ".join(connection.ops.quote_name(field.column) for field in fields)
    sql = (
        f"INSERT INTO {model._meta.db_table} ({columns}) VALUES ({', '.join(['%s'] * len(fields))})"
    )
    for chunk in bulk.chunks(lines, 1000):
        rows = (zip(fields, json.loads(line), strict=True) for line in chunk)
        cursor.executemany(
            sql, [[f.get_db_prep_save(f.to_python(v), connection) for f, v in row] for row in rows]
        )
