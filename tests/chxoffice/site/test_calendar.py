"""The back office's calendar, as a page and as a file."""

from datetime import date, time

import icalendar

from chxoffice.members.models import Member
from matching.securities.models import Security
from matching.securities.services import add_closure, undo_closure
from reviews.eligibility import services as eligibility
from tests.reviews.discipline.test_hearings import answered
from tests.reviews.filings.test_filings import Filing
from tests.reviews.helpers import apply
from tests.support.office import chicago
from tests.support.tabs import words


def events(office, account="secretary"):
    answer = office.browser(account).get("/admin/calendar.ics")
    assert answer["Content-Type"] == "text/calendar; charset=utf-8"
    found = icalendar.Calendar.from_ical(answer.content).walk("VEVENT")
    by_key = {event["uid"].partition("@")[0]: event for event in found}
    assert len(by_key) == len(found)
    return by_key


def month(office, account, month):
    return office.browser(account).get(f"/admin/calendar/?month={month}")


def test_a_hearing_keeps_its_identity_when_it_moves_across_a_clock_change(office):
    case, place = answered(office), "Room 4; <b>LaSalle</b>, Chicago"
    people = "Zoë\x07\r\nEND:VEVENT"
    case.do("secretary", "hearing-time", at="2027-01-11T10:00", place=place, attendees=people)
    before = events(office)[f"hearing-{case.id}"]
    assert (before.start, before["location"]) == (chicago("2027-01-11 10:00"), place)
    assert "Attendees: Zoë ; END:VEVENT" in before["description"]
    page = month(office, "secretary", "2027-01").text
    assert f"10:00 Hearing, case {case.id}" in words(page) and "&lt;b&gt;LaSalle" in page
    case.do("secretary", "hearing-time", at="2027-03-15T10:00")
    after = events(office)
    assert after[f"hearing-{case.id}"].start == chicago("2027-03-15 10:00")
    assert after[f"hearing-{case.id}"]["sequence"] > before["sequence"]
    assert not any(key.startswith("deadline") for key in after)


def test_whole_days_are_dates_and_what_is_called_off_is_gone(office, operator):
    snow = add_closure(operator, date=date(2026, 12, 29), reason="Snow")
    drill = add_closure(operator, date=date(2026, 12, 30), reason="Drill", early_close=time(11))
    filing = Filing(office, "19b-4(f)(6)")
    terms = {"symbol": Security.objects.get(pk="AAA"), "specialist": Member.objects.get(pk="BRVO")}
    change = eligibility.assign(operator, **terms, effective_on=date(2027, 1, 4), reason="Asked")
    own = {
        f"closure-{snow.pk}": date(2026, 12, 29),
        f"operative-{filing.id}": date(2027, 1, 20),
        f"effect-{filing.id}": date(2027, 1, 21),
        f"change-{change.pk}": date(2027, 1, 4),
    }
    found = events(office)
    for key, day in own.items():
        assert (found[key].start, found[key].duration.days) == (day, 1)
        assert office.browser("secretary").get(found[key]["url"]).status_code == 200
    assert found["holiday-2026-12-25"]["summary"] == "Closed: Christmas Day"
    assert "closes at 12:00 Chicago" in found["holiday-2026-12-24"]["description"]
    assert "closes at 11:00 Chicago" in found[f"closure-{drill.pk}"]["description"]
    undo_closure(operator, snow, reason="Thaw")
    filing.step("withdrawn")
    eligibility.call_off(operator, change, reasons="A slip")
    assert own.keys().isdisjoint(events(office))


def test_each_sees_only_its_own_cases(office):
    case = answered(office)
    case.do("secretary", "hearing-time", at="2027-01-11T10:00")
    application = apply(office, "bravo")
    Filing(office, "19b-4(f)(6)")

    def kinds(account):
        return {key.partition("-")[0] for key in events(office, account)} - {"holiday"}

    assert kinds("counsel") == {"hearing", "deadline", "operative", "effect"}
    assert (kinds("floor1"), kinds("exec1"), kinds("operator")) == (
        {"deadline", "hearing"},
        set(),
        set(),
    )
    voter, other = (month(office, name, "2027-01").text for name in ("floor1", "exec1"))
    assert f'href="/cases/{application.id}/"' in voter and "BRVO" not in other
    for address in ("/admin/calendar/", "/admin/calendar.ics"):
        for account in ("alfa", "feed", None):
            assert office.browser(account).get(address).status_code in (302, 403)


def test_months_turn_and_a_bad_one_is_named(office):
    page = month(office, "operator", "").text
    assert "December 2026" in page and "?month=2026-11" in page and "?month=2027-01" in page
    assert "Previous" not in month(office, "operator", "1970-01").text
    for asked, said in (("2026-13", "Write the month like"), ("9999-12", "Give a year")):
        answer = month(office, "operator", asked)
        assert answer.status_code == 400 and said in answer.text
