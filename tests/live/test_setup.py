"""Installing and starting the product."""

import json
import os
import re
import signal
import sqlite3
import subprocess
import sys
import sysconfig
import tomllib
from contextlib import closing
from urllib.request import urlopen

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.drills.services import ask_what_if
from tests.support.demo import ROOT, Demo
from tests.support.servers import eventually


def test_the_wheel_runs_a_lively_demo_from_any_folder(tmp_path):
    site = tmp_path / "site"
    install = [
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--target",
        site,
    ]
    subprocess.run([sys.executable, "-m", *install, ROOT], check=True, capture_output=True)
    # With -S there are no .pth files, so the checkout is out of sight.
    program = (sys.executable, "-S", site / "bin" / "chxoffice")
    path = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    with Demo(tmp_path / "home", program=program, PYTHONPATH=path) as demo:
        curl = re.search(r"curl \S+/api/v1/(\S+) -H '.*' -d '(.*)'", demo.output)
        # A simulated taker may just have emptied the book.
        orders = (json.loads(curl[2]) | {"id": f"try{n}"} for n in range(10))
        eventually(lambda: demo.post("alfa", curl[1], next(orders))["status"] == "filled", pause=1)
        eventually(lambda: demo.get("alfa", "securities/AAA/")["volume"])
        for address in ("/sign-in/", "/admin/login/", "/static/chxoffice/parts.css"):
            assert urlopen(demo.url + address).status == 200
        with closing(sqlite3.connect(demo.home / "exchange.db")) as database:
            [(yesterday,)] = database.execute("SELECT min(day) FROM trading_order")
            ask_what_if(demo, yesterday, 1)  # the server starts a process for it
            done = "SELECT 1 FROM filings_whatif WHERE status = 'done'"
            eventually(lambda: database.execute(done).fetchall())

        os.killpg(demo.process.pid, signal.SIGINT)
        assert demo.process.wait(20) == 0
        with pytest.raises(OSError):
            urlopen(demo.url)
    assert "Traceback" not in demo.output
    demo.verify()


@pytest.mark.drill
def test_under_todays_rules_the_demo_soon_has_an_auction_and_a_pause(tmp_path):
    with Demo(tmp_path, "--rules", "today") as demo:
        for name in ("indicative_price", "upper_band", "paused_until"):
            eventually(lambda name=name: demo.get("alfa", "securities/ZED/")[name], 120, pause=1)
    assert "Traceback" not in demo.output
    demo.verify()


@pytest.mark.drill
def test_a_close_missed_while_down_happens_on_return(tmp_path):
    demo = Demo(tmp_path, "--bare")
    with demo:
        accounts = demo.accounts
        assert demo.order("alfa", "b", "buy", 100, "20")[0] == 201
        assert "--port" in demo.command("demo", "--bare", "--port", demo.port).stderr
    with sqlite3.connect(tmp_path / "exchange.db") as database:
        database.execute("UPDATE core_sandboxclock SET reading = '2026-12-22 14:00:00'")
    with demo:
        assert demo.accounts == accounts
        assert demo.get("alfa", "orders/b/?date=2026-12-21")["reason"] == "end_of_day"
    for secret in ("secret-key", "demo.json", "demo-accounts.json"):
        assert (tmp_path / secret).stat().st_mode & 0o077 == 0
    demo.verify()


def test_a_command_says_when_the_database_is_not_set_up(tmp_path):
    result = Demo(tmp_path).command("verify")
    assert result.returncode == 1
    assert "chxoffice migrate" in result.stderr


def test_the_pins_satisfy_what_the_project_declares():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pins = {}
    for file, declared in (
        ("requirements.txt", project["dependencies"]),
        ("requirements-dev.txt", project["optional-dependencies"]["dev"]),
    ):
        lines = (line.split("==") for line in (ROOT / file).read_text().splitlines())
        pins |= {canonicalize_name(name): pinned for name, pinned in lines}
        for requirement in map(Requirement, declared):
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier
