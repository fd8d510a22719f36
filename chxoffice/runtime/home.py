"""The data folder: the secret key, and the database unless that is PostgreSQL.

Neither the folder nor the key is made until something uses it.
"""

import contextlib
import os
import secrets
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import IO, Any

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured


def find_home(path: str | Path) -> Path:
    return Path(path).expanduser().resolve()


def open_home(path: str | Path) -> Path:
    home = find_home(path)
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ImproperlyConfigured(f"Cannot use {home} as the data folder: {error}") from error
    return home


class SQLiteAtHome(sqlite3.Connection):
    def __init__(self, database: str | Path, *args: Any, **kwargs: Any) -> None:
        if Path(database).parent == settings.HOME:
            open_home(settings.HOME)
        super().__init__(database, *args, **kwargs)


@cache
def secret_key(home: Path) -> str:
    """Generated once. Processes that start together all read the key of the first."""
    path = open_home(home) / "secret-key"
    try:
        if not path.exists():
            with contextlib.suppress(FileExistsError):
                write_private(path, secrets.token_urlsafe(50), replace=False)
        for _ in range(20):  # without hard links, it is empty for an instant
            if key := path.read_text().strip():
                return key
            time.sleep(0.05)
    except OSError as error:
        raise ImproperlyConfigured(f"Cannot use {path} as the secret key: {error}") from error
    raise ImproperlyConfigured(f"{path} is empty. Delete it, and a new secret key is made.")


def write_private(path: Path, text: str, replace: bool = True) -> None:
    with private_file(path, replace) as file:
        file.write(text.encode())


@contextlib.contextmanager
def private_file(path: Path, replace: bool) -> Iterator[IO[bytes]]:
    """A file that only its owner can read, and that never appears half written."""
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as draft:
        try:
            yield draft
            draft.flush()
            os.fsync(draft.fileno())
            (os.replace if replace else _name_anew)(draft.name, path)
        finally:
            Path(draft.name).unlink(missing_ok=True)


def _name_anew(draft: str, path: Path) -> None:
    """Raises FileExistsError if the name is taken."""
    try:
        os.link(draft, path)
    except OSError:  # FAT, SMB and most mounted buckets have no hard links
        path.touch(mode=0o600, exist_ok=False)
        Path(draft).replace(path)
