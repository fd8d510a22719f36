"""A sandbox whose web server, workers and beat are each started, stopped and killed by itself."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from urllib.request import urlopen

import psycopg

from tests.support.demo import ROOT, Installation
from tests.support.servers import eventually

SEED = "from chxoffice.demo import seed; seed.ensure(bare=True, edition={!r})"
CELERY = ["celery", "--app", "chxoffice"]
WORKER = [*CELERY, "worker", "--without-mingle", "--without-gossip", "--without-heartbeat"]


class Cluster(Installation):
    def __init__(self, home, web_workers=1, edition="filed", **settings):
        super().__init__(
            home,
            CHXOFFICE_RATE_LIMIT="0",
            PYTHONPATH=str(ROOT),
            CHXOFFICE_FIX_COMP_ID="ISLD",
            **settings,
        )
        web = ["chxoffice", "serve", "--port", str(self.port), "--workers", str(web_workers)]
        web += ["--fix-port", str(self.fix_port)]
        self.programs = {"web": web, "worker": WORKER, "beat": [*CELERY, "beat"]}
        self.running, self.edition = {}, edition

    def __enter__(self):
        for arguments in (["migrate"], ["shell", "-c", SEED.format(self.edition)]):
            result = self.command(*arguments)
            assert not result.returncode, result.stderr
        self.accounts = json.loads((self.home / "demo-accounts.json").read_text())
        try:
            self.start(*self.programs)
            self.await_ready()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception):
        self.kill(*self.running)

    def start(self, *names):
        for name in names:
            with (self.home / f"{name}.log").open("a") as log:
                self.running[name] = subprocess.Popen(
                    [sys.executable, "-m", *self.programs.get(name, WORKER)],
                    env=self.environment | {"PGAPPNAME": name},
                    cwd=self.home,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                )

    def signal(self, name, number):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.running[name].pid, number)

    def kill(self, *names):
        for name in names:
            self.signal(name, signal.SIGKILL)
            self.running.pop(name).wait()

    def sql(self, statement, *parameters):
        with psycopg.connect(self.environment["DATABASE_URL"]) as database:
            cursor = database.execute(statement, parameters)
            return cursor.fetchall() if cursor.description else None

    def await_ready(self):
        eventually(lambda: urlopen(f"{self.url}/healthz").status, ignoring=OSError)
        eventually(lambda: self.get("alfa", "securities/NNN/")["status"] == "open")
