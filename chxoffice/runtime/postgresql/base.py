import os
import threading
from typing import Any

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.db.backends.postgresql import base

from chxoffice.runtime import connections
from chxoffice.runtime.postgresql import direct
from chxoffice.runtime.postgresql.connection import Connection
from chxoffice.runtime.postgresql.pool import Pool
from chxoffice.runtime.postgresql.spool import Spool

COMMAND_PATIENCE = 60  # times a server's: a migration may build an index on the whole journal

_pools: dict[int, Pool] = {}  # by process, since a forked one must not use its parent's
_opening = threading.Lock()


class Driver:
    """psycopg, as Django sees it, with our connection."""

    connect = Connection.connect

    def __getattr__(self, name: str) -> Any:
        return getattr(base.DatabaseWrapper.Database, name)


class DatabaseWrapper(base.DatabaseWrapper):
    Database: Any = Driver()
    held_back: list[bytes] | None = None  # see `direct.together`
    begins_later = False  # see `direct.atomic`

    @property
    def pool(self) -> Any:
        """A server's threads share one. A command has a connection of its own."""
        if not connections.allowance:
            return None
        if (pid := os.getpid()) not in _pools:
            with _opening:
                _pools[pid] = _pools.get(pid) or Pool(
                    connections.allowance,
                    settings.DATABASE_TIMEOUT_SECONDS,
                    kwargs=self.get_connection_params() | {"autocommit": True},
                    configure=self._configure_connection,  # type: ignore[attr-defined]
                )
        return _pools[pid]

    def close_pool(self) -> None:
        if pool := _pools.pop(os.getpid(), None):
            pool.close()

    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        connection = super().get_new_connection(conn_params)
        factor = 1 if self.pool else COMMAND_PATIENCE
        connection.patience = settings.DATABASE_TIMEOUT_SECONDS * factor
        return connection

    def ensure_connection(self) -> None:
        """One that was lost is replaced, unless a transaction was lost with it."""
        if self.connection is not None and self.connection.closed and self.autocommit:
            self.close()
        super().ensure_connection()

    def _set_autocommit(self, autocommit: bool) -> None:
        with self.wrap_database_errors:
            if self.connection.autocommit != autocommit and (autocommit or not self.begins_later):
                self.connection.autocommit = autocommit
                if not autocommit:
                    self._begin()

    def _begin(self) -> None:
        try:
            self.connection.begin()
        except BaseException:
            self.connection.close()  # Django does not know that it has left autocommit
            raise

    def create_cursor(self, name: Any = None) -> Any:
        if self.held_back:
            direct.run([])
        return super().create_cursor(name)

    def chunked_cursor(self) -> Any:
        return super().chunked_cursor() if self.in_atomic_block else Spool(self)

    def close_if_unusable_or_obsolete(self) -> None:
        if self.pool:
            self.close()
        else:
            super().close_if_unusable_or_obsolete()

    def prepare_database(self) -> None:
        """Before `migrate` and `restore` write anything."""
        if fault := self.encoding_fault():
            raise ImproperlyConfigured(fault)

    def encoding_fault(self) -> str | None:
        with self.cursor() as cursor:
            cursor.execute("SELECT current_database(), current_setting('server_encoding')")
            name, encoding = cursor.fetchone()
        if encoding == "UTF8":
            return None
        return (
            f"The database {name} has the encoding {encoding}, which cannot hold every name."
            " It must be UTF8: make another with `createdb --encoding UTF8 --template template0`,"
            " and move any data there with pg_dump."
        )
