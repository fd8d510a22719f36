"""Reading settings from the environment. An empty one is unset, and a wrong one is named."""

import logging
import math
import os
from typing import Any, TypeVar
from urllib.parse import urlsplit

import environ
from django.core.exceptions import ImproperlyConfigured

from chxoffice.runtime.home import SQLiteAtHome

N = TypeVar("N", int, float)

LOOPBACK = ["127.0.0.1", "localhost", "[::1]"]
YES, NO = ("1", "true", "on", "ok", "y", "yes"), ("", "0", "false", "off", "n", "no")


def text(name: str) -> str:
    return os.environ.get(name, "").strip()


def number(name: str, default: N, least: int = 0) -> N:
    try:
        value = type(default)(text(name) or default)
        if least <= value < math.inf:
            return value
    except ValueError:
        pass
    kind = "whole number" if isinstance(default, int) else "number"
    raise ImproperlyConfigured(f"{name} must be a {kind}, at least {least}; not {text(name)!r}.")


def flag(name: str) -> bool:
    if text(name).lower() not in YES + NO:
        raise ImproperlyConfigured(f"{name} must be on or off; not {text(name)!r}.")
    return text(name).lower() in YES


def log_level(name: str) -> str:
    level = text(name).upper() or "WARNING"
    if level not in logging.getLevelNamesMapping():
        raise ImproperlyConfigured(f"{name} must be DEBUG, INFO, WARNING or ERROR; not {level!r}.")
    return level


def email(name: str) -> dict[str, Any]:
    try:
        return dict(environ.Env.email_url_config(text(name))) if text(name) else {}
    except (ImproperlyConfigured, ValueError):
        example = "smtp+tls://user:password@host:587"
        raise ImproperlyConfigured(f"{name} must be like {example}.") from None


def origin(url: str) -> str:
    """As a browser writes it in the Origin header."""
    try:
        parts = urlsplit(url)
        if parts.hostname and (usual := {"http": 80, "https": 443}.get(parts.scheme)):
            port = "" if parts.port in (None, usual) else f":{parts.port}"
            return f"{parts.scheme}://{_host(url)}{port}"
    except ValueError:
        pass
    raise ImproperlyConfigured(f"CHXOFFICE_URL must be like https://example.com; not {url!r}.")


def hosts(site_url: str) -> list[str]:
    """Loopback is always served, so that the machine itself can ask whether it is ready."""
    listed = text("CHXOFFICE_HOSTS").replace(",", " ").split()
    try:
        return list(dict.fromkeys([*map(_host, [*listed, site_url]), *LOOPBACK]))
    except ValueError as error:
        raise ImproperlyConfigured(f"CHXOFFICE_HOSTS is no list of names: {error}.") from None


def _host(address: str) -> str:
    """Django compares names alone, so one with a scheme or a port would match nothing."""
    name = urlsplit(address if "://" in address else f"//{address}").hostname or address
    return f"[{name}]" if ":" in name else name


def database(default_file: os.PathLike[str]) -> dict[str, Any]:
    found: dict[str, Any] = {"ENGINE": "django.db.backends.sqlite3", "NAME": default_file}
    if url := text("DATABASE_URL"):
        try:
            known = url.startswith(("postgres", "psql", "pgsql", "sqlite"))
            found = environ.Env.db_url_config(url) if known else {}
        except ValueError:
            found = {}
    if "sqlite" in found.get("ENGINE", ""):
        found["OPTIONS"] = {
            "factory": SQLiteAtHome,
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
            "transaction_mode": "IMMEDIATE",  # wait for the write lock, rather than fail on upgrade
            "timeout": 20,
        }
    elif "postgresql" in found.get("ENGINE", ""):
        found["ENGINE"] = "chxoffice.runtime.postgresql"
        found["OPTIONS"] = {"connect_timeout": 5, **found.get("OPTIONS", {})}
    else:
        raise ImproperlyConfigured(
            "DATABASE_URL must be like postgres://user:password@host:5432/name,"
            " with any punctuation in the password percent-encoded."
        )
    return {**found, "CONN_MAX_AGE": None, "CONN_HEALTH_CHECKS": True}
