"""Old days replay as they ran, and new commands get the corrected engine."""

import gzip
import json

import pytest
from django.core.management import CommandError

from chxoffice.rulebook import filed
from matching.engine import revisions
from matching.engine.models import MODELS
from matching.engine.models.base import SHARED
from matching.engine.rule import RULES
from tests.matching.analysis.test_replay_command import text
from tests.matching.engine.harness import Pit
from tests.support.demo import ROOT

RECORDED = ROOT / "tests" / "fixtures" / "revision-1"
DAY = {"type": "day", "date": "2026-12-21"}
PENNY_SALE = [
    {"type": "security", "symbol": "X", "listing_market": "NYSE"},
    {"type": "open", "symbol": "X"},
    {"type": "member", "member": "S", "max_value": 5000},
    *(
        {"type": "order", "symbol": "X", "member": member, "id": "1", "quantity": 1000} | terms
        for member, terms in (
            ("B", {"side": "buy", "price": "114.30"}),
            ("S", {"side": "sell", "price": "1.14"}),
        )
    ),
]


def rules(**values):
    return {"type": "rules", "set": values}


@pytest.mark.parametrize("model", MODELS)
def test_the_first_revision_gives_what_the_first_release_gave(replay, model):
    """The fixtures are seeded streams, and the events that release 0.1.0 printed for them."""
    sent, told = (
        gzip.decompress((RECORDED / f"{model}.{part}.jsonl.gz").read_bytes())
        for part in ("commands", "events")
    )
    expected = [json.loads(line) for line in told.splitlines()]
    assert replay(sent, "--set", "revision=1") == expected
    assert replay(sent) != expected


@pytest.mark.parametrize(
    ("head", "options", "last"),
    [
        ([], [], "rejected"),
        ([DAY], [], "rejected"),
        ([rules(protect_unlisted=True)], [], "rejected"),
        ([DAY, rules(protect_unlisted=True)], [], "trade"),
        ([DAY, rules(revision=1)], [], "trade"),
        ([DAY, rules(revision=2)], [], "rejected"),
        ([DAY, rules(), rules(revision=2)], [], "rejected"),
        ([DAY, rules()], ["--set", "revision=2"], "rejected"),
        ([DAY, rules(revision=2)], ["--set", "revision=1"], "trade"),
    ],
)
def test_which_revision_a_file_gets(replay, head, options, last):
    assert replay(text(*head, *PENNY_SALE), *options)[-1]["event"] == last


@pytest.mark.parametrize("revision", [0, revisions.NEWEST + 1])
def test_an_unknown_revision_is_refused(replay, revision):
    with pytest.raises(CommandError, match="revision"):
        replay(text(rules(revision=revision)))


def test_each_halt_ends_only_itself():
    pit = Pit()
    holds = [{}, {"source": "staff"}, *({"source": "import", "ref": ref} for ref in "12")]
    for hold in holds:
        pit.send("halt", **hold)
    pit.send("market_halt", fall=10)
    for number, hold in enumerate(holds):
        pit.send("resume", **hold)
        pit.send("resume", **hold)
        assert pit.buy(f"b{number}", 100, "10.00") == [f"rejected b{number} halted"]
    pit.send("market_resume")
    assert pit.buy("b", 100, "10.00") == []


def test_an_upgrade_in_mid_session_keeps_the_book_and_changes_the_citations():
    pit = Pit(model="matching_system")
    pit.send("rules", set={"revision": 1})
    pit.buy("old", 37, "10.00")
    assert pit.rules == ["XXA 2(a)"]
    assert pit.send("rules", set={"revision": 2}) == []
    assert pit.sell("new", 37, "10.00") == ["trade 37@10.00 old/new"]
    assert pit.rules == ["20 4(a)", "20 8(b)"]


def test_chxpress_cites_its_own_rule():
    pit = Pit(model="specialist", specialist="SPEC")
    pit.quote("10.00", "10.10")
    pit.prints("10.05")
    pit.buy("locks", 100, "10.10", account_type="E")
    assert pit.rules[-1] == "XX 37(b)(11)"
    pit.buy("express", 100, "10.01", account_type="E")
    pit.buy("plain", 100, "10.01", account_type="A")
    pit.send("close")
    assert pit.rules == ["XX 37(b)(11)", "XX 37"]


def test_every_citation_of_every_revision_has_a_page():
    tables = [m.takes | m.counterparts for m in MODELS.values()]
    tables += revisions.FIRST_CITATIONS.values()
    cited = {rule for table in tables for rule in table.values()} | {*SHARED}
    cited |= {rule.citation for rule in RULES}
    printed = {f"XXA {p}" for p in ("2(c)", "3(a)", "4(c)(2)", "7(b)(2)", "7(b)(4)")}
    printed |= {"XX 37(b)(12)", "CBOE 4.18", "CBOE 8.85(a)(i)", "CBOE 8.93(i)"}
    assert cited | printed <= filed.rules().keys()
    assert len({rule.anchor for rule in filed.rules().values()}) == len(filed.rules())
