"""The recipe for a new rule: one module and one rulebook entry, in a copy of the source."""

import gzip
import json
import shutil
import subprocess
import sys

import pytest

from matching.engine.rule import Rule
from tests.support.demo import ROOT

HEAD = """
import json
from matching.engine import snapshot
from matching.journal import engine_inputs
from tests.matching.engine.harness import Pit
pit = Pit(model="matching_system")
"""
BAND = """
pit.prints("10.00")
said = pit.buy("off", 100, "15.00") + pit.cancel("off")
pit.send("rules", set={"band_percent": 5})
pit.prints("20.00", "25.00")
pit.exchange = snapshot.load(snapshot.dump(pit.exchange), engine_inputs.filed_parameters())
said += pit.buy("far", 100, "21.01") + pit.rules + pit.buy("near", 100, "21.00")
said += pit.replace("near", price="18.99")
pit.now = "2026-12-22 09:00"
pit.prints("30.00")
print(json.dumps(said + pit.buy("next", 100, "30.00") + [pit.book()]))
"""
PAUSE = """
said = pit.sell("s", 100, "50.00") + pit.buy("b", 100, "50.00")
for pit.now in ("2026-12-21 09:04:59", "2026-12-21 09:05:00"):
    said += pit.buy(pit.now[-2:], 100, "49.00")
print(json.dumps([*said, pit.book()]))
"""


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    copy, example = tmp_path_factory.mktemp("source"), ROOT / "tests/fixtures/price-band"
    for package in ("chxoffice", "matching", "tests/matching"):
        shutil.copytree(ROOT / package, copy / package)
    for name in ("__init__.py", "settings.py"):
        shutil.copy(ROOT / "tests" / name, copy / "tests")
    for module in example.glob("*.py"):
        shutil.copy(module, copy / "matching/engine/rules")
    shutil.copy(example / "9-band.toml", copy / "chxoffice/rulebook/rules")
    return lambda *words, **io: subprocess.check_output([sys.executable, *words], cwd=copy, **io)


def test_a_price_band_is_one_module_and_one_entry(python):
    assert json.loads(python("-c", HEAD + BAND)) == [
        "cancelled off 100 requested",
        "rejected far outside_band",
        "XXA 9",
        "rejected near outside_band",
        "100@30.00 |",
    ]


def test_a_timer_that_a_trade_starts_ends_on_time(python):
    said = json.loads(python("-c", HEAD + PAUSE))
    assert said == ["trade 100@50.00 b/s", "rejected 59 halted", "100@49.00 |"]


def test_while_it_is_off_an_old_day_replays_as_it_ran(python):
    day, events = (
        gzip.decompress((ROOT / f"tests/fixtures/revision-1/ebook.{part}.jsonl.gz").read_bytes())
        for part in ("commands", "events")
    )
    assert python("-m", "chxoffice", "replay", "-", "--set", "revision=1", input=day) == events


def test_two_rules_cannot_share_a_module():
    with pytest.raises(TypeError, match="two rules"):
        type("Twin", (Rule,), {"citation": "XXA 9", "__module__": "matching.engine.rules.halts"})
