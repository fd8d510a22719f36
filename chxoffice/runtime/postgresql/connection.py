"""A connection that waits only so long, and whose transaction outlasts no frozen process."""

import contextlib
import os
import threading
import time
import weakref
from functools import cache
from typing import Any

import psycopg
from psycopg import generators
from psycopg.pq import ExecStatus, TransactionStatus

IDLE_LIMIT = "idle_in_transaction_session_timeout"
IDLE_LIMIT_SECONDS = 30  # then PostgreSQL ends a transaction that it has heard nothing of
LONGEST_PAUSE_SECONDS = 3600  # in a transaction of a process that is running
QUIET_SECONDS = 0.5  # then it is pinged
PING_SECONDS = 2

_in_transaction: weakref.WeakSet["Connection"] = weakref.WeakSet()
_lock = threading.Lock()


class Connection(psycopg.Connection[Any]):
    patience: float = 5
    used_at = 0.0
    direct: Any = None  # the cursor, and the prepared statements, of the module `direct`
    prepared: dict[str, str] | None = None
    is_owed = False  # the answer to what `direct` has sent without waiting

    def collect(self) -> None:
        """Wait for that answer, and raise if it is an error."""
        if self.is_owed:
            self.is_owed = False
            self.checked(generators.fetch_many(self.pgconn))

    def checked(self, gen: Any) -> None:
        if (last := self.wait(gen)[-1]).status == ExecStatus.FATAL_ERROR:
            raise psycopg.errors.error_from_result(last)

    def wait(self, gen: Any, interval: float = 0.1, timeout: float | None = None) -> Any:
        """Every exchange with the server passes here. TCP alone would never notice a frozen one."""
        self.collect()
        started, seconds = time.monotonic(), timeout or self.patience
        try:
            return super().wait(gen, interval, seconds)
        except psycopg.OperationalError:
            if self.pgconn.transaction_status != TransactionStatus.ACTIVE:
                raise
            if time.monotonic() - started < seconds:
                raise
            with contextlib.suppress(psycopg.Error):  # or it may go on holding its place there
                self.cancel_safe(timeout=1)
            self.pgconn.finish()
            raise psycopg.OperationalError(
                f"The database gave no answer in {seconds:g} seconds."
            ) from None
        finally:
            self.used_at = time.monotonic()

    def is_alive(self) -> bool:
        """With no round trip, if it was in use a moment ago."""
        try:
            self.pgconn.consume_input()  # a server that has hung up leaves its reason,
            self.pgconn.consume_input()  # and then the end of the stream
            if time.monotonic() - self.used_at > 1:
                self._ping(PING_SECONDS)
        except psycopg.Error:
            self.pgconn.finish()
        return not self.closed

    def begin(self) -> None:
        with self.lock:  # one round trip, where psycopg would make two
            self.pgconn.send_query(self.beginning())
            self.checked(generators.execute(self.pgconn))

    def beginning(self) -> bytes:
        """What begins a transaction whose locks a frozen or lost process cannot keep.

        The limit is the transaction's own, because a pooler passes on no setting of a session.
        """
        with _lock:
            _start_vouching(os.getpid())
            _in_transaction.add(self)
        limit = f"; SET LOCAL {IDLE_LIMIT} = '{IDLE_LIMIT_SECONDS}s'".encode()
        has_its_own = IDLE_LIMIT.encode() in self.pgconn.options  # from DATABASE_URL
        return self._get_tx_start_command() + (b"" if has_its_own else limit)

    def vouch(self) -> None:
        """Tell the server that a quiet transaction's process is busy, not frozen."""
        used_at = self.used_at
        quiet = QUIET_SECONDS < time.monotonic() - used_at < LONGEST_PAUSE_SECONDS
        if quiet and self.lock.acquire(blocking=False):
            try:
                self.collect()
                if self.pgconn.transaction_status == TransactionStatus.INTRANS:
                    self._ping(self.patience)
            except psycopg.Error:
                pass  # its owner finds out with its next statement
            finally:
                self.used_at = used_at
                self.lock.release()

    def close(self) -> None:
        with self.lock:  # not in the middle of a ping
            super().close()

    def _ping(self, seconds: float) -> None:
        self.pgconn.send_query(b"")
        self.wait(generators.execute(self.pgconn), timeout=seconds)


@cache
def _start_vouching(pid: int) -> None:
    def run() -> None:
        while True:
            time.sleep(QUIET_SECONDS)
            with _lock:
                connections = list(_in_transaction)
            while connections:
                connections.pop().vouch()

    _in_transaction.clear()  # after a fork they are the parent's
    threading.Thread(target=run, name="transactions", daemon=True).start()
