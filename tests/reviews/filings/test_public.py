from xml.etree import ElementTree

from chxoffice.core.citations import rule_url
from chxoffice.rulebook import past
from chxoffice.runtime import schedule
from reviews.filings import public
from tests.reviews.filings.test_filings import Filing
from tests.reviews.helpers import Case, subjects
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
        assert number not in office.browser(None).get("/filings/").text
        assert number not in office.browser("alfa").get("/rules/xxa-4-c-4/").text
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
    assert "<ins>on</ins>" in page and "Zeppelin" not in page and "<b>" not in page
    [(title, summary, updated)] = entries(office)
    assert title.startswith(f"{number}: <b>Bold</b>") and "Status: approved." in summary
    assert updated.startswith("2026-12-22")


def test_a_second_notice_comes_on_the_last_trading_day_before_it(office):
    number = Filing(office, "19b-4(f)(6)", filed="2026-11-27").read()["number"]
    Filing(office, "19b-4(f)(6)", filed="2026-11-27").step("withdrawn")

    def reminders(day):
        office.set_clock(f"{day} 10:00")
        for _ in range(2):
            schedule.sweep()
        return [subject for subject in subjects(office, "bravo") if "takes effect" in subject]

    assert reminders("2026-12-23") == []
    assert reminders("2026-12-24") == [f"Rule change {number} takes effect on 2026-12-28"]
    assert len(reminders("2026-12-28")) == 1
    body = office.api("bravo").get("notices/")["results"][0]["body"]
    assert "Protection for Nasdaq's securities: on" in body


def test_the_seven_real_filings(office):
    pages = office.browser(None)
    assert len(past.filings()) == 7
    for number, filing in past.filings().items():
        assert f'href="/filings/{number}/"' in pages.get("/filings/").text
        assert filing.rules_from in dict(filing.steps) and filing.steps == sorted(
            filing.steps, key=lambda step: step[0]
        )
        page = pages.get(f"/filings/{number}/").text
        for citation in public.rules_of(filing)["makes or amends"]:
            assert f'href="{rule_url(citation)}"' in page
    assert 'href="/filings/SR-CHX-2004-11/"' in pages.get("/rules/xxa-2-a/").text
    assert "2005-04-22 Amendment No. 1" in words(pages.get("/filings/SR-CBOE-2004-71/").text)


def test_a_number_that_is_used_again_shows_both(office):
    fields = {"number": "SR-CHX-2004-11", "description": "Ours", "path": "19(b)(2)"}
    Case(office, "filings", "counsel", **fields)
    assert "Ours" not in office.browser(None).get("/filings/SR-CHX-2004-11/").text
    for step in ("board_approved", "filed"):
        Case.existing(office, "filings", "counsel").do(
            "counsel", "steps", step=step, date="2026-12-21"
        )
    page = office.browser(None).get("/filings/SR-CHX-2004-11/").text
    assert "Ours" in page and "34-50002" in page
