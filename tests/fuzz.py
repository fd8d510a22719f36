"""schemathesis against a bare demo's own schema: python -m tests.fuzz"""

import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.demo import Demo
from tests.support.servers import Postgres, Redis

CHECKS = "not_a_server_error,status_code_conformance,response_schema_conformance"

with (
    tempfile.TemporaryDirectory() as home,
    Postgres(durable=False) as postgres,
    Redis() as redis,
    Demo(Path(home), "--bare", DATABASE_URL=postgres.url(), REDIS_URL=redis.url()) as demo,
):
    failed = 0
    for account, paths in {
        "alfa": ".",
        "feed": "batch",
        "counsel": "filings|reports",
        "ceo": "disruptions",
    }.items():
        failed |= subprocess.run(
            [
                *[
                    Path(sys.executable).with_name("schemathesis"),
                    "run",
                    f"{demo.url}/api/v1/schema/",
                ],
                *["--header", f"Authorization: Bearer {demo.accounts[account]['token']}"],
                *[
                    "--checks",
                    CHECKS,
                    "--include-path-regex",
                    paths,
                    "--phases",
                    "examples,fuzzing",
                ],
                *["--max-examples", "25", "--seed", "1", "--request-timeout", "40"],
            ],
            cwd=home,
        ).returncode
    demo.verify()
sys.exit(failed)
