from xml.etree import ElementTree

from tests.reviews.filings.test_filings import Filing
from tests.reviews.helpers import subjects
from tests.support.tabs import words

ATOM = {"": "http://www.w3.org/2005/Atom"}


def entries(office):
    feed = ElementTree.fromstring(office.browser(None).get("/filings/feed.atom").content)
    parts = "title", "summary", "updated"
    return [[e.findtext(part, "", ATOM) for part in parts] for e in feed.findall("entry", ATOM)]


def test_a_draft_is_never_public(office):
    for last in ("board_approved", "withdrawn"):
        draft = Filing(office, filed=None)
        number = draft.step(last)["number"]
        assert office.browser("alfa").get(f"/filings/{number}/").status_code == 404
    assert "None has been filed" in office.browser(None).get("/filings/").text
    assert entries(office) == subjects(office, "alfa") == []


def test_members_are_told_when_it_is_filed_and_before_it_takes_effect(office):
    filing = Filing(office, "19(b)(2)", description="<b>Bold</b> \x07")
    number = filing.read("counsel")["number"]
    assert subjects(office, "charlie") == [f"Rule change {number} is filed"]
    filing.do("counsel", "notes", text="Zeppelin")
    office.set_clock("2026-12-22 09:00")
    filing.step("published")
    assert "Open until 11 Jan 2027" in words(office.browser(None).get("/filings/").text)
    filing.step("approved", "2026-12-22", accelerated=True, good_cause="Soon")
    notice = office.api("charlie").get("notices/")["results"][0]
    assert "In force from: 2026-12-23" in notice["body"]
    page = office.browser(None).get(f"/filings/{number}/").text
    assert "<ins>true</ins>" in page and "Zeppelin" not in page and "<b>" not in page
    [(title, summary, updated)] = entries(office)
    assert title.startswith(f"{number}: <b>Bold</b>") and "Status: approved." in summary
    assert updated.startswith("2026-12-22")
