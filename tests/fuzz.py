"""schemathesis against a bare demo's own schema: python -m tests.fuzz

The demo has a case of every kind, and each route is given its number, so that bodies reach the
forms and the services behind them.
"""

import json
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from urllib.parse import urlsplit

from tests.support.demo import ROOT, Demo
from tests.support.servers import Postgres, Redis

CHECKS = "not_a_server_error,status_code_conformance,response_schema_conformance"
ACCOUNTS = {  # in this order, so that a member acts on a case before staff can close it
    "alfa": ".",
    "feed": "batch",
    "secretary": "proceedings|fines|inquiries|applications",
    "floor1": "votes|supermax",
    "officer": "erroneous|unwinds|improvement",
    "counsel": "filings|reports",
    "ceo": "disruptions",
}
POPULATE = """
import json
from django.test.utils import setup_test_environment
from chxoffice.demo import seed
from tests.chxoffice.site.test_access import populate
from tests.support.office import Office
setup_test_environment()
seed.populate(bare=True)
print(json.dumps(populate(Office(), "AAA", "2026-12-22")[0]))
"""


def populated(home, database):
    """The number of a case for each kind's route."""
    idle = Demo(home, DATABASE_URL=database, PYTHONPATH=str(ROOT))
    for arguments in (["migrate"], ["shell", "--command", POPULATE]):
        result = idle.command(*arguments)
        assert not result.returncode, result.stderr
    return json.loads(result.stdout.splitlines()[-1])


def settings(cases):
    known = {f"^/api/v1/{route}/": f"id = {number}, number = 1" for route, number in cases.items()}
    known["^/api/v1/securities/."] = 'symbol = "NNN"'
    return "".join(
        f'[[operations]]\ninclude-path-regex = "{path}"\nparameters = {{ {values} }}\n'
        for path, values in known.items()
    )


def fuzz(demo, account, paths):
    """Whether it failed, and each request's path and status."""
    report = demo.home / f"{account}.har"
    failed = subprocess.run(
        [
            *[Path(sys.executable).with_name("schemathesis"), "run", f"{demo.url}/api/v1/schema/"],
            *["--header", f"Authorization: Bearer {demo.accounts[account]['token']}"],
            *["--checks", CHECKS, "--include-path-regex", paths, "--phases", "examples,fuzzing"],
            *["--max-examples", "25", "--seed", "1", "--request-timeout", "40"],
            *["--report", "har", "--report-har-path", report],
        ],
        cwd=demo.home,
    ).returncode
    entries = json.loads(report.read_text())["log"]["entries"]
    return failed, [(urlsplit(e["request"]["url"]).path, e["response"]["status"]) for e in entries]


with tempfile.TemporaryDirectory() as folder, Postgres(durable=False) as postgres, Redis() as redis:
    home = Path(folder)
    (home / "schemathesis.toml").write_text(settings(cases := populated(home, postgres.url())))
    with Demo(home, "--bare", DATABASE_URL=postgres.url(), REDIS_URL=redis.url()) as demo:
        runs = [fuzz(demo, account, paths) for account, paths in ACCOUNTS.items()]
        demo.verify()
answers = [answer for _, some in runs for answer in some]
on_cases = [
    status for path, status in answers if re.match(rf"/api/v1/({'|'.join(cases)})/\d", path)
]
print(
    f"{len(answers):,} requests. Those about a case, by status: {sorted(Counter(on_cases).items())}"
)
sys.exit(any(failed for failed, _ in runs))
