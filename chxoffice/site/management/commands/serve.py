import gc
import os
import shutil
import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError
from django.db import connection
from django.urls import get_resolver
from django.utils.module_loading import import_string
from granian import Granian
from granian.constants import Interfaces
from granian.log import LogLevels

from chxoffice.runtime import connections
from chxoffice.runtime.child_processes import die_with_parent
from chxoffice.runtime.commands import DatabaseCommand
from chxoffice.runtime.home import open_home
from chxoffice.site import ports, tls

REQUESTS = 1024  # connections for a process, beside its streams
SWITCH_SECONDS = 0.001  # the longest that a thread back from the database waits for the event loop


class Command(DatabaseCommand):
    help = "Serve the pages, the admin, the API and its WebSocket with Granian; and FIX."

    requires_system_checks = []  # they would load the metrics before their folder is chosen

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--host", default="127.0.0.1")
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--workers", type=int, default=1, help="processes; needs REDIS_URL")
        parser.add_argument("--fix-port", type=int, help="take FIX sessions here")
        parser.add_argument("--fix-host", help="if not that of --host")
        parser.add_argument("--fix-certificate", help="a PEM file: FIX then needs TLS")
        parser.add_argument("--fix-key", help="if it is not in the certificate's file")

    def handle(self, *args: Any, host: str, port: int, workers: int, **options: Any) -> None:
        if workers < 1:
            raise CommandError("--workers must be at least 1.")
        if workers > 1 and not settings.REDIS_URL:
            raise CommandError("Without REDIS_URL the engine runs in the server: use one worker.")
        if workers > settings.WEB_CONNECTIONS:
            raise CommandError(
                f"{workers} workers cannot share {settings.WEB_CONNECTIONS} database connections."
                " Use fewer, or raise CHXOFFICE_WEB_CONNECTIONS."
            )
        with ports.claim(host, port) as address, fix_port(host, options) as fix:
            self.serve(address, port, workers, fix)

    def serve(self, host: str, port: int, workers: int, fix: tuple[Any, ...] = ()) -> None:
        settings.SECRET_KEY = str(settings.SECRET_KEY)  # made now, or refused now
        if workers > 1:  # each process keeps its own metrics, and any of them can sum them all
            folder = open_home(settings.HOME) / f"metrics-{port}"
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = str(folder)
        if not os.environ.get("CHXOFFICE_URL"):  # so that a first invitation's link works
            settings.SITE_URL = f"http://127.0.0.1:{port}"
        connection.close()  # a forked worker must not share this process's connection
        server = Granian(
            "chxoffice.wsgi:application",
            address=host,
            port=port,
            interface=Interfaces.RSGI,
            workers=workers,
            backpressure=settings.MAX_STREAMS + REQUESTS,
            workers_kill_timeout=3,
            respawn_failed_workers=True,
            log_level=LogLevels.error,
        )
        server.serve(target_loader=partial(load_server, workers, fix), wrap_loader=False)


@contextmanager
def fix_port(host: str, options: dict[str, Any]) -> Iterator[tuple[Any, ...]]:
    port, certificate, key = (options.get(f"fix_{name}") for name in ("port", "certificate", "key"))
    if (key and not certificate) or (port is None and (certificate or options.get("fix_host"))):
        raise CommandError("FIX's options need --fix-port, and --fix-key needs --fix-certificate.")
    if port is None:
        yield ()
        return
    try:
        tls.context(certificate, key)
    except OSError as error:
        raise CommandError(
            f"Cannot use {certificate} for TLS: {error.strerror or error}."
        ) from None
    with ports.claim(options.get("fix_host") or host, port, "--fix-port") as address:
        yield address, port, certificate, key


def load_server(workers: int, fix: tuple[Any, ...]) -> Any:
    application = load_application(workers)
    sys.setswitchinterval(SWITCH_SECONDS)
    return import_string("chxoffice.site.server.Server")(application, *fix)


def load_application(workers: int = 1) -> Any:
    """Runs in each worker process."""
    die_with_parent()
    for_jobs = 0 if settings.REDIS_URL else connections.for_long_jobs()
    connections.limit((settings.WEB_CONNECTIONS - for_jobs) // workers)
    application = import_string("chxoffice.wsgi.application")
    get_resolver().url_patterns  # noqa: B018 - import every view now, not in the first request
    gc.freeze()  # what is loaded by now stays, so no collection need look at it again
    gc.set_threshold(20_000)
    return application
