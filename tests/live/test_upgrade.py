"""An exchange that release 0.1.0 left in mid-session, with that release's faults in its journal.

On Monday it let a $5,000 limit pass $114,300, traded in a halt, let its specialist trade ahead and
blamed a cancel. It stopped on Tuesday at 09:00 with halts in force, an order waiting to be run, and
cases 4 to 8 half done.
"""

import gzip
import json

from tests.support.demo import ROOT, Demo
from tests.support.servers import eventually

RELEASE = ROOT / "tests" / "fixtures" / "release-0.1.0-faults"
REASONS = {"reasons": "After the upgrade"}


def test_an_upgraded_exchange_verifies_and_carries_on(tmp_path):
    database = gzip.decompress((RELEASE / "exchange.db.gz").read_bytes())
    (tmp_path / "exchange.db").write_bytes(database)
    with Demo(tmp_path, "--bare") as demo:
        trading_is_corrected_at_once(demo)
        each_halt_has_its_own_source(demo)
        voting_goes_on(demo)
        each_day_replays_as_it_ran(demo)
        demo.set_clock("2026-12-23T09:00:00")
        demo.verify()


def trading_is_corrected_at_once(demo):
    waiting = eventually(lambda: demo.call("charlie", "GET", "orders/waiting/")[1].get("reason"))
    assert waiting == "value_limit"
    assert demo.get("charlie", "orders/penny/?date=2026-12-21")["status"] == "filled"
    _, express = demo.order("charlie", "e", "buy", 200, "20.08", "SPC", account_type="E")
    assert express["events"][-1]["seller"] == "ALFA"  # the customer who was queued before


def each_halt_has_its_own_source(demo):
    def halts():
        listed = demo.get("alfa", "securities/?symbols=AAA,BBB,CCC,DDD")["results"]
        return [sorted(halt["source"] for halt in row["halts"]) for row in listed]

    assert halts() == [["feed", "import"], ["staff"], ["feed"], ["import"]]
    demo.post("feed", "batch/", [{"type": "resume", "symbol": s} for s in ("BBB", "CCC", "DDD")])
    assert halts() == [["feed", "import"], ["staff"], [], ["import"]]
    demo.set_clock("2026-12-22T09:04:00")
    assert halts() == [["feed"], ["staff"], [], []]


def voting_goes_on(demo):
    def vote(voter, case, **motion):
        return demo.call(voter, "POST", f"{case}/votes/", REASONS | motion)[1]

    def terms(order):
        [row] = demo.get("alfa", f"trades/?order={order}")["results"]
        return row["status"], row["price"], row["quantity"]

    vote("floor2", "erroneous-reviews/4", vote="modify", quantity=200)
    assert terms("half") == ("modified", "19.50", 200)

    # Two substitutes had no seat on Floor Procedure, and one of them had voted.
    assert vote("exec2", "erroneous-reviews/5", vote="reverse")["reason"] == "not_seated"
    for voter in ("floor3", "floor1"):
        assert terms("stuck")[0] == "void"
        vote(voter, "erroneous-reviews/5", vote="reverse")
    assert terms("stuck")[0] == "executed"

    demo.post("bravo", "disruptions/6/appeals/", REASONS)
    assert demo.get("bravo", "erroneous-reviews/7/")["status"] == "before_committee"
    for voter in ("floor2", "floor3"):
        application = vote(voter, "market-maker-applications/8", vote="approve")
    assert application["status"] == "approved"

    # The $10 million typo of Monday was never appealed.
    slip = {"outcome": "modify", "price": "20.08", **REASONS}
    demo.post("officer", "erroneous-reviews/2/correction/", slip)
    assert terms("typo") == ("modified", "20.08", 5000)


def each_day_replays_as_it_ran(demo):
    def export(day):
        (demo.home / "day.jsonl").write_text(text := demo.command("export_journal", day).stdout)
        sent = map(json.loads, text.splitlines())
        revisions = [command["set"]["revision"] for command in sent if command["type"] == "rules"]
        return revisions, demo.command("replay", "day.jsonl").stdout

    monday = gzip.decompress((RELEASE / "events.jsonl.gz").read_bytes()).decode()
    assert export("2026-12-21") == ([1], monday)
    revisions, tuesday = export("2026-12-22")
    assert revisions == [1, 2] and '"id":"waiting","reason":"value_limit"' in tuesday
    assert "fate changed: 0" in demo.command("whatif", "day.jsonl").stdout
