"""The recipe for a new rule: one module and one rulebook entry, in a copy of the source."""

import json
import shutil
import subprocess
import sys

from tests.support.demo import ROOT

PROGRAM = """
import json
from matching.engine import snapshot
from matching.journal import engine_inputs
from tests.matching.engine.harness import Pit

pit = Pit(model="matching_system")
pit.prints("20.00", "25.00")
pit.exchange = snapshot.load(snapshot.dump(pit.exchange), engine_inputs.filed_parameters())
said = pit.buy("far", 100, "21.01") + pit.rules + pit.buy("near", 100, "21.00")
said += pit.replace("near", price="18.99")
pit.send("rules", set={"band_percent": 10})
said += pit.replace("near", price="18.99")
pit.now = "2026-12-22 09:00"
pit.prints("30.00")
print(json.dumps(said + pit.buy("next", 100, "30.00") + [pit.book()]))
"""


def test_a_price_band_is_one_module_and_one_entry(tmp_path):
    for package in ("chxoffice", "matching", "tests/matching"):
        shutil.copytree(ROOT / package, tmp_path / package)
    (tmp_path / "tests/__init__.py").touch()
    band = ROOT / "tests/fixtures/price-band"
    shutil.copy(band / "price_band.py", tmp_path / "matching/engine/rules")
    shutil.copy(band / "9-band.toml", tmp_path / "chxoffice/rulebook/rules")
    said = subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=tmp_path)
    assert json.loads(said) == [
        "rejected far outside_band",
        "XXA 9",
        "rejected near outside_band",
        "replaced near",
        "100@30.00 |",
    ]
