"""Staff halt the whole market for a systems failure."""

import json

import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from chxoffice.core.errors import Refused
from matching.journal import runners
from matching.securities import halts
from matching.securities import services as securities
from tests.reviews.helpers import subjects
from tests.support.tabs import Tab, words

HALT = "/admin/securities/security/do/halt_systems/"
END = "/admin/securities/security/do/end_systems_halt/"


def statuses(office):
    return {each["status"] for each in office.api(None).get("securities/")["results"]}


@pytest.mark.parametrize("partitions", [3])
def test_it_holds_every_security_until_staff_end_it(office, operator, alfa):
    alfa.order("rests")
    answer = Tab(office, "operator", HALT).send(reason="The <b>feed</b> is down")
    assert "Halted every security for a systems failure" in words(answer.text)
    securities.add_security(operator, symbol="NEW", name="New", listing_market="NYSE")
    assert statuses(office) == {"halted"}
    assert alfa.order("a").json()["reason"] == "halted"
    assert alfa.call("delete", "orders/rests/").status_code == 200
    assert subjects(office, "charlie") == ["Trading is halted for a systems failure"]
    assert "The &lt;b&gt;feed" in office.browser(None).get("/market/NEW/").text

    runners._writers.clear()  # a restart
    office.set_clock("2026-12-22 09:00")
    office.open("AAA", "BBB", "NNN", "NEW")
    [halt] = office.api(None).get("securities/NEW/")["halts"]
    assert (halt["source"], halt["rule"], halt["until"]) == ("systems", "XXA 3(d)", None)
    assert halt["since"] == "2026-12-21T09:00:00-06:00"
    securities.halt_market(operator, fall=10)
    assert [halt.source for halt in halts.market_wide()] == ["market", "systems"]
    Tab(office, "operator", END).send(reason="Mended")
    assert statuses(office) == {"halted"}
    securities.resume_market(operator, reason="A slip")
    assert (statuses(office), halts.market_wide()) == ({"open"}, [])
    assert "The halt for a systems failure has ended" in subjects(office, "alfa")
    office.verify()


def test_a_day_that_began_in_it_is_exported_with_it(office, operator, alfa, run):
    securities.halt_systems(operator, reason="Power")
    office.set_clock("2026-12-22 09:00")
    office.open("NNN")
    alfa.order("a")
    securities.end_systems_halt(operator, reason="Mended")
    alfa.order("b")
    exported = office.command("export_journal", "2026-12-22")
    carried = next(c for c in map(json.loads, exported.splitlines()) if "reason" in c)
    assert (carried["type"], carried["since"]) == ("systems_halt", "2026-12-21T15:00:00Z")
    events = run("replay", exported, file="day.jsonl").events
    assert [(e["id"], e["event"]) for e in events] == [("a", "rejected"), ("b", "accepted")]


def test_slips_and_old_tabs_change_nothing(office, operator):
    with pytest.raises(PermissionDenied):
        securities.halt_systems(office.user("counsel"), reason="Power")
    for reason in (" ", "a\nb"):
        with pytest.raises(ValidationError, match="reason"):
            securities.halt_systems(operator, reason=reason)
    with pytest.raises(Refused, match="not halted"):
        securities.end_systems_halt(operator, reason="Mended")
    late = Tab(office, "operator", HALT)
    securities.halt_systems(operator, reason="Power")
    assert "already halted for a systems failure: Power" in words(late.send(reason="Feed").text)
    old = Tab(office, "operator", END)
    securities.end_systems_halt(operator, reason="Mended")
    securities.halt_systems(operator, reason="Fire")
    assert "This has changed since you saw it" in words(old.send(reason="Mended").text)
    assert halts.for_systems().reason == "Fire"


def test_it_can_be_called_and_ended_while_no_writer_runs(office, operator, monkeypatch):
    with monkeypatch.context() as stalled:
        stalled.setattr(runners, "wake", lambda partitions: None)
        securities.halt_systems(operator, reason="The writer is down")
        assert [halt.reason for halt in halts.market_wide()] == ["The writer is down"]
        securities.end_systems_halt(operator, reason="Mended")
        assert halts.market_wide() == []
    assert runners.catch_up(seconds=5)
    assert statuses(office) == {"open"}
