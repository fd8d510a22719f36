"""Halts add up, and each ends only itself."""

import html
import re

from matching.securities import services as securities
from matching.securities.models import Security

PAUSE = "Halt Date,Halt Time,Symbol,Reason,Resume Date,NYSE Resume Time\n"
PAUSE += "2026-12-21,09:58:00,AAA,Volatility pause,2026-12-21,{}\n"
RESUME = "/admin/securities/security/AAA/do/resume/"


def import_pause(office, tmp_path, ends="10:03:00"):
    (tmp_path / "halts.csv").write_text(PAUSE.format(ends))
    office.command("import_halts", tmp_path / "halts.csv")


def feed(office, type, **fields):
    return office.api("feed").call("post", "batch/", [{"type": type, "symbol": "AAA", **fields}])


def sources(office):
    return [halt["source"] for halt in office.api(None).get("securities/AAA/")["halts"]]


def test_the_end_of_an_imported_pause_does_not_lift_a_news_halt(office, alfa, tmp_path):
    import_pause(office, tmp_path)
    feed(office, "halt", reason="News pending")
    page = office.browser(None).get("/market/AAA/").text
    for fact in ("An imported list", "Volatility pause", "The market data feed", "News pending"):
        assert fact in page
    office.set_clock("2026-12-21 09:04")
    assert sources(office) == ["feed"]
    assert alfa.order("a", symbol="AAA").json()["reason"] == "halted"
    feed(office, "resume")
    assert alfa.order("b", symbol="AAA").status_code == 201
    office.verify()


def test_the_feed_ends_only_its_own(office, operator, tmp_path):
    import_pause(office, tmp_path)
    securities.halt(operator, Security.objects.get(pk="AAA"), reason="Systems")
    securities.halt_market(operator, fall=10)
    feed(office, "resume")
    assert feed(office, "resume", source="staff").status_code == 400
    assert sources(office) == ["import", "staff", "market"]


def test_a_pause_that_is_extended_after_its_end_holds_again(office, tmp_path):
    import_pause(office, tmp_path)
    office.set_clock("2026-12-21 09:04")
    import_pause(office, tmp_path, ends="10:10:00")
    assert sources(office) == ["import"]


def test_staff_see_and_end_any_halt_but_an_old_tab_ends_no_other(office, operator):
    aaa, desk = Security.objects.get(pk="AAA"), office.browser("operator")
    feed(office, "halt", reason="News")
    for reason in ("Systems", "Inquiry", "Systems"):
        securities.halt(operator, aaa, reason=reason)
    choices = re.findall(r'name="hold" value="([^"]+)"', desk.get(RESUME).text)
    news, systems, _ = map(html.unescape, choices)
    assert desk.post(RESUME, {"hold": systems}).status_code == 302
    assert "already ended" in desk.post(RESUME, {"hold": systems}).text
    assert sources(office) == ["feed", "staff"]
    desk.post(RESUME, {"hold": news})
    assert [hold.reason for hold in Security.objects.get(pk="AAA").holds] == ["Inquiry"]


def test_a_resume_that_names_no_halt_ends_staffs_own_or_the_only_one(office, operator):
    aaa = Security.objects.get(pk="AAA")
    feed(office, "halt")
    securities.halt(operator, aaa, reason="Systems")
    securities.resume(operator, aaa)
    assert sources(office) == ["feed"]
    securities.resume(operator, aaa)
    assert sources(office) == []
