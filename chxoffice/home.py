"""The data folder: the secret key, and the database unless that is PostgreSQL."""

import contextlib
import os
import secrets
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from django.core.exceptions import ImproperlyConfigured


def open_home(path: str) -> Path:
    home = Path(path).expanduser().resolve()
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ImproperlyConfigured(f"Cannot use {home} as the data folder: {error}") from error
    return home


def secret_key(home: Path) -> str:
    """Generated once. Processes that start together all read the key of the first."""
    path = home / "secret-key"
    if not path.exists():
        with contextlib.suppress(FileExistsError):
            write_private(path, secrets.token_urlsafe(50), replace=False)
    return path.read_text().strip()


def write_private(path: Path, text: str, replace: bool = True) -> None:
    with private_file(path, replace) as file:
        file.write(text.encode())


@contextlib.contextmanager
def private_file(path: Path, replace: bool) -> Iterator[IO[bytes]]:
    """A file that only its owner can read, and that appears whole or not at all."""
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as draft:
        try:
            yield draft
            draft.flush()
            os.fsync(draft.fileno())
            (os.replace if replace else os.link)(draft.name, path)
        finally:
            Path(draft.name).unlink(missing_ok=True)
