"""python -m tests.drills [--rounds N] [--seed N] [--fault NAME]..."""

import argparse
import tempfile
import time
from pathlib import Path

from tests.drills.faults import FAULTS, Drill, programme
from tests.support.cluster import Cluster
from tests.support.relay import Relay
from tests.support.servers import Postgres, Redis

EACH_EXCHANGE = 34  # rounds. Each checks the whole history, and so takes longer than the last

parser = argparse.ArgumentParser()
parser.add_argument("--rounds", type=int, help="by default, one for each fault")
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--fault", action="append", choices=FAULTS, help="only these")
options = parser.parse_args()

chosen = options.fault or list(FAULTS)
faults = programme(chosen, options.rounds or len(chosen), options.seed)
home, began = Path(tempfile.mkdtemp()), time.monotonic()
print(f"The logs are in {home}")
rounds = list(enumerate(faults, 1))
with Postgres() as postgres, Redis() as redis, Relay(redis.port) as relay:
    for first in range(0, len(rounds), EACH_EXCHANGE):
        with Cluster(
            home / f"from-{first + 1}",
            web_workers=2,
            DATABASE_URL=postgres.new_database(),
            REDIS_URL=f"redis://127.0.0.1:{relay.port}/0",
            CHXOFFICE_PARTITIONS="2",
        ) as cluster:
            for number, fault in rounds[first : first + EACH_EXCHANGE]:
                started, drill = time.monotonic(), Drill(cluster, postgres, redis, relay)
                note = drill.round(fault, f"{options.seed}.{number}")
                held = f"held, in {time.monotonic() - started:.0f} s"
                print(f"{number:>4}  {fault:<26}{held}{f': {note}' if note else ''}", flush=True)
print(f"{len(faults)} rounds held, in {(time.monotonic() - began) / 60:.0f} minutes")
