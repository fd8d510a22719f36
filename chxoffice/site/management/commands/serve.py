import gc
import os
import shutil
from argparse import ArgumentParser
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
from chxoffice.site import ports


class Command(DatabaseCommand):
    help = "Serve the pages, the admin and the API with Granian."

    requires_system_checks = []  # they would load the metrics before their folder is chosen

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--host", default="127.0.0.1")
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--workers", type=int, default=1, help="processes; needs REDIS_URL")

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
        with ports.claim(host, port) as address:
            self.serve(address, port, workers)

    def serve(self, host: str, port: int, workers: int) -> None:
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
            interface=Interfaces.WSGI,
            workers=workers,
            blocking_threads=settings.SERVER_THREADS,
            blocking_threads_idle_timeout=600,
            workers_kill_timeout=3,
            respawn_failed_workers=True,
            log_level=LogLevels.error,
        )
        server.serve(target_loader=partial(load_application, workers), wrap_loader=False)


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
