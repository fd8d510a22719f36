"""python -m tests.drills [--rounds N] [--seed N]"""

import argparse
import random
import tempfile
import time
from pathlib import Path

from tests.drills.faults import FAULTS, Drill
from tests.support.cluster import Cluster
from tests.support.servers import Postgres, Redis

parser = argparse.ArgumentParser()
parser.add_argument("--rounds", type=int, default=len(FAULTS))
parser.add_argument("--seed", type=int, default=1)
options = parser.parse_args()

rng = random.Random(options.seed)
faults = [fault for _ in range(options.rounds) for fault in rng.sample(list(FAULTS), len(FAULTS))]
home = Path(tempfile.mkdtemp())
print(f"The logs are in {home}")
with (
    Postgres() as postgres,
    Redis() as redis,
    Cluster(
        home, DATABASE_URL=postgres.url(), REDIS_URL=redis.url(), CHXOFFICE_PARTITIONS="2"
    ) as cluster,
):
    for number, fault in enumerate(faults[: options.rounds], 1):
        started = time.monotonic()
        Drill(cluster, postgres, redis).round(fault, f"{options.seed}.{number}")
        print(f"{number:>4}  {fault:<26}held, in {time.monotonic() - started:.0f} s", flush=True)
