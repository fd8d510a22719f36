"""The bare demo is seeded once in each process, and its rows are copied back for later tests."""

from django.db import connection, transaction

from chxoffice.demo import seed

KEPT = {}  # the tables that have a copy, by the number of partitions


def seed_once(partitions):
    if partitions in KEPT:
        with transaction.atomic(), connection.cursor() as cursor:
            for table in KEPT[partitions]:
                cursor.execute(f"INSERT INTO {table} SELECT * FROM seeded{partitions}_{table}")
        return
    seed.populate(bare=True)
    KEPT[partitions] = []
    with connection.cursor() as cursor:
        for table in connection.introspection.django_table_names(only_existing=True):
            cursor.execute(f"SELECT 1 FROM {table} LIMIT 1")
            if cursor.fetchone():
                cursor.execute(f"CREATE TABLE seeded{partitions}_{table} AS SELECT * FROM {table}")
                KEPT[partitions].append(table)
