"""The whole product, started as its user starts it."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from http.client import HTTPConnection
from pathlib import Path
from urllib.request import urlopen

from tests.support.servers import eventually, free_port

ROOT = Path(__file__).parents[2]


class Installation:
    """A data folder and a port, with the command line and the API that go with them."""

    def __init__(self, home, *flags, program=(sys.executable, ROOT / "manage.py"), **settings):
        self.home, self.flags, self.program = home, flags, program
        self.port, self.fix_port = free_port(), free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("DJANGO_", "DATAB"))}
        self.environment = inherited | {"CHXOFFICE_HOME": str(home), **settings}
        self.environment.pop("PYTHONDONTWRITEBYTECODE", None)  # each process would compile again
        home.mkdir(exist_ok=True)

    def command(self, *arguments):
        """Run another `chxoffice` command on the same data."""
        command = [*self.program, *map(str, arguments)]
        return subprocess.run(
            command, env=self.environment, cwd=self.home, capture_output=True, text=True
        )

    @contextlib.contextmanager
    def serving(self):
        with subprocess.Popen(
            [*self.program, "serve", "--port", str(self.port)],
            env=self.environment,
            cwd=self.home,
            start_new_session=True,
        ) as server:
            try:
                eventually(lambda: urlopen(f"{self.url}/healthz").read(), ignoring=OSError)
                yield
            finally:
                os.killpg(server.pid, signal.SIGKILL)

    def verify(self):
        result = self.command("verify")
        assert result.returncode == 0, result.stderr
        return result.stdout

    def call(self, account, method, route, body=None):
        """The status and the parsed answer."""
        headers = {"Authorization": f"Bearer {self.accounts[account]['token']}"}
        with contextlib.closing(HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            data = None if body is None else json.dumps(body)
            connection.request(method, f"/api/v1/{route}", data, headers)
            response = connection.getresponse()
            return response.status, json.load(response)

    def get(self, account, route):
        status, answer = self.call(account, "GET", route)
        assert status == 200, answer
        return answer

    def post(self, account, route, body):
        status, answer = self.call(account, "POST", route, body)
        assert status in (200, 201), answer
        return answer

    def order(self, account, id, side, quantity, price, symbol="NNN", **more):
        terms = {"id": id, "symbol": symbol, "side": side, "quantity": quantity, "price": price}
        return self.call(account, "POST", "orders/", terms | more)

    def set_clock(self, now):
        assert self.call("operator", "PUT", "sandbox/clock/", {"now": now})[0] == 200

    def events(self, account):
        events = []
        while page := self.get(account, f"events/?after={events[-1]['cursor'] if events else 0}")[
            "results"
        ]:
            events += page
        return events


class Demo(Installation):
    def __enter__(self):
        ready = self.home / "demo.json"
        ready.unlink(missing_ok=True)
        with (self.home / "output").open("a") as output:
            self.process = subprocess.Popen(
                [*self.program, "demo", "--port", str(self.port), *self.flags],
                env=self.environment,
                cwd=self.home,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        try:
            eventually(lambda: ("Ctrl-C" in self.output and ready.exists()) or self.process.poll())
            assert ready.exists(), self.output
        except BaseException:
            self.kill()
            raise
        published = json.loads(ready.read_text())
        self.accounts, self.fix_port = published["accounts"], published["fix"]["port"]
        return self

    def __exit__(self, *exception):
        self.kill()

    @property
    def output(self):
        return (self.home / "output").read_text()

    def kill(self):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
