import pickle
import tempfile
from typing import Any

from django.db import transaction

ROWS = 2000


class Spool:
    """The cursor of `QuerySet.iterator()` outside a transaction: its rows wait in a local file.

    A cursor held open on the server would keep a connection for as long as its reader takes,
    and behind a pooler its next fetch could reach another session.
    """

    def __init__(self, database: Any) -> None:
        self.database = database
        self.file = tempfile.SpooledTemporaryFile(2**20)  # noqa: SIM115 - until close()
        self.chunks = 0
        self.rows: list[Any] = []

    def execute(self, sql: str, params: Any = None) -> None:
        with transaction.atomic(self.database.alias), self.database.chunked_cursor() as cursor:
            cursor.execute(sql, params)
            while rows := cursor.fetchmany(ROWS):
                pickle.dump(rows, self.file)
                self.chunks += 1
        self.file.seek(0)

    def fetchmany(self, size: int) -> list[Any]:
        if not self.rows and self.chunks:
            self.rows, self.chunks = pickle.load(self.file), self.chunks - 1
        rows, self.rows = self.rows[:size], self.rows[size:]
        return rows

    def close(self) -> None:
        self.file.close()
