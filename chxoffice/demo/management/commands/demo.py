import json
import os
import secrets
import signal
import socket
import threading
import time
from argparse import ArgumentParser
from collections.abc import Callable
from contextlib import closing
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.core.management.base import BaseCommand, CommandError
from django.db import DatabaseError, OperationalError, close_old_connections

from chxoffice.demo import scenario, seed
from chxoffice.demo.flow import Flow
from chxoffice.demo.processes import Processes
from chxoffice.demo.simulator import Simulator, dollars
from chxoffice.rulebook import model_filings
from chxoffice.runtime.home import open_home, write_private
from chxoffice.site import ports
from chxoffice.tables.text import BadFile
from matching.files.flow import speed
from matching.journal import runners
from reviews.cases.models import Case

FIX_COMP_ID = "ISLD"
START_SECONDS = 60


class Command(BaseCommand):
    help = "Migrate, seed once, and serve a sandbox exchange on 127.0.0.1 until Ctrl-C."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--home", help="the data folder, as CHXOFFICE_HOME")
        parser.add_argument(
            "--bare", action="store_true", help="no activity, no rate limit and a stopped clock"
        )
        parser.add_argument("--rules", choices=model_filings.EDITIONS, help="for a new demo")
        parser.add_argument("--fix-port", type=int, help="by default, a free one")
        parser.add_argument("--flow", type=Path, help="play a LOBSTER message file as well")
        parser.add_argument("--speed", type=speed, default=1, help="for --flow; 0: flat out")

    def handle(self, *args: Any, port: int, bare: bool, **options: Any) -> None:
        check_port(port)
        fix: dict[str, Any] = {
            "port": options.get("fix_port") or free_port(),
            "target": FIX_COMP_ID,
        }
        with ports.claim("127.0.0.1", fix["port"], "--fix-port"):
            pass
        try:
            recorded = Flow(options["flow"]) if options["flow"] else None
        except BadFile as bad:
            raise CommandError(f"{options['flow']}: {bad}") from None
        for note in recorded.notes if recorded else ():
            self.stderr.write(f"{options['flow']}: {note}", str)
        ready_file = open_home(settings.HOME) / "demo.json"
        ready_file.unlink(missing_ok=True)
        try:
            call_command("migrate", verbosity=0)
        except OperationalError as error:
            raise CommandError(f"Cannot open the database: {error}") from None
        accounts = seed.ensure(bare, options.get("rules"))

        self.stopping = threading.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: self.stopping.set())
        with Processes(programs(port, fix["port"]), environment(port, bare)) as processes:
            self.await_start(processes, "The server", lambda: answers(port))
            self.await_start(processes, "FIX", lambda: listens(fix["port"]))
            self.await_start(processes, "The engine", lambda: runners.settle(seconds=0.2))
            url = f"http://127.0.0.1:{port}"
            simulator = None if bare else Simulator(url, accounts)
            if simulator and not Case.objects.exists():
                scenario.play(simulator)
            if simulator:  # the scenario has swept the book in which the sample order trades
                simulator.step()
            if recorded:
                recorded.start(url, options["speed"])
            published = {name: accounts[name] for name in seed.USERS}
            write_private(
                ready_file, json.dumps({"url": url, "fix": fix, "accounts": published}, indent=2)
            )
            self.stdout.write(welcome(url, accounts, bare, fix["port"]))
            if simulator and simulator.after_opening:
                self.stdout.write(scenario.TODAY.format(url=url))
            self.stdout.flush()

            while not self.stopping.wait(0.7):
                processes.revive()
                try:
                    if simulator:
                        simulator.step()
                except DatabaseError:
                    close_old_connections()

    def await_start(self, processes: Processes, what: str, started: Callable[[], bool]) -> None:
        deadline = time.monotonic() + START_SECONDS
        while not started():
            if self.stopping.wait(0.1):
                raise SystemExit
            if dead := processes.dead():
                raise CommandError(f"The {dead[0]} stopped as it started.")
            if time.monotonic() > deadline:
                raise CommandError(f"{what} did not start in {START_SECONDS} seconds.")


def programs(port: int, fix_port: int | None = None) -> dict[str, list[str]]:
    fix = ["--fix-port", str(fix_port)] if fix_port else []
    web = {"server": ["chxoffice", "serve", "--port", str(port), *fix]}
    if not settings.REDIS_URL:
        return web
    celery = ["celery", "--quiet", "--app", "chxoffice"]
    alone = ["--without-mingle", "--without-gossip", "--without-heartbeat"]
    return web | {"worker": [*celery, "worker", *alone], "beat": [*celery, "beat"]}


def environment(port: int, bare: bool) -> dict[str, str]:
    limit = {"CHXOFFICE_RATE_LIMIT": "0"} if bare else {}
    here = {"CHXOFFICE_HOME": str(settings.HOME), "CHXOFFICE_URL": f"http://127.0.0.1:{port}"}
    here["CHXOFFICE_FIX_COMP_ID"] = FIX_COMP_ID
    letterhead = {
        "CHXOFFICE_NAME": "Example Stock Exchange",
        "CHXOFFICE_ADDRESS": "1 Example Street",
    }
    return {**letterhead, **os.environ, **here, **limit}


def check_port(port: int) -> None:
    """Before the seeding, which takes a while."""
    with ports.claim("127.0.0.1", port):
        pass


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def answers(port: int) -> bool:
    try:
        with closing(HTTPConnection("127.0.0.1", port, timeout=5)) as connection:
            connection.request("GET", "/healthz")
            return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False


def listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def welcome(url: str, accounts: seed.Accounts, bare: bool, fix_port: int = 0) -> str:
    """An empty book has nobody to buy from, so there the sample trade is a cross."""
    cents = seed.SECURITIES["NNN"][2]
    terms = {"id": f"try-{secrets.token_hex(2)}", "symbol": "NNN", "quantity": 100}
    route, terms = (
        ("crosses", terms | {"price": dollars(cents)})
        if bare
        else ("orders", terms | {"side": "buy", "price": dollars(cents * 105 // 100), "tif": "ioc"})
    )
    header = f"Authorization: Bearer {accounts['alfa']['token']}"
    return f"""
chxoffice is trading at {url}

  Member pages  {url}/        sign in as alfa      password {accounts["alfa"]["password"]}
  Back office   {url}/admin/  sign in as operator  password {accounts["operator"]["password"]}
  API           {url}/api/v1/docs/
  FIX 4.2       127.0.0.1:{fix_port}, from ALFA to {FIX_COMP_ID}, with alfa's token in RawData
  All accounts  {settings.HOME / "demo.json"}

Trade from another terminal:

  curl {url}/api/v1/{route}/ -H '{header}' -d '{json.dumps(terms)}'

Ctrl-C stops it.
"""
