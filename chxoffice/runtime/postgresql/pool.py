"""psycopg's pool, made to tell a busy database from an absent one."""

import time
from typing import Any

import psycopg
from psycopg_pool import ConnectionPool, PoolTimeout

from chxoffice.runtime.postgresql.connection import Connection

LOOK_SECONDS = 3


class Pool(ConnectionPool[Connection]):
    def __init__(self, size: int, patience: float, **options: Any) -> None:
        self.refusal: psycopg.Error | None = None  # of the latest attempt to connect
        self.returned_at = 0.0
        super().__init__(
            connection_class=Connection,
            min_size=1,
            max_size=size,
            timeout=patience,
            max_idle=60,
            reconnect_timeout=1,  # the next borrower tries again, so no back-off outlasts an outage
            open=True,
            **options,
        )

    def getconn(self, timeout: float | None = None) -> Connection:
        """Wait for a turn, but not for a database that is away."""
        deadline = time.monotonic() + (timeout or self.timeout)
        while (left := deadline - time.monotonic()) > 0:
            try:
                connection = super().getconn(min(left, LOOK_SECONDS))
            except PoolTimeout:
                if self.refusal and time.monotonic() - self.returned_at > LOOK_SECONDS:
                    raise psycopg.OperationalError(str(self.refusal)) from None
                continue
            if connection.is_alive():
                return connection
            self.putconn(connection)
        raise PoolTimeout(f"None of {self.max_size} database connections came free in time.")

    def putconn(self, conn: Connection) -> None:
        if conn.closed:  # the others went the same way, and each would cost its own timeout
            self.drain()
        else:
            self.returned_at = time.monotonic()
        super().putconn(conn)

    def _connect(self, timeout: float | None = None) -> Connection:
        try:
            connection = super()._connect(timeout)
        except psycopg.Error as error:
            self.refusal = error
            raise
        self.refusal = None
        return connection
