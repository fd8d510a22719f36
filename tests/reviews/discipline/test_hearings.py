"""A hearing's place and attendees."""

from datetime import date

import pytest

from matching.securities.services import add_closure, undo_closure
from reviews.discipline.models import Hearing
from tests.reviews.discipline.test_charges import PANEL, charge
from tests.reviews.helpers import Case, register, subjects
from tests.support.tabs import Tab, words

PEOPLE = "Ann Lee, for the Exchange\nBo Chen, for ALFA"


def answered(office):
    case = Case(office, "proceedings", "counsel", registration=register(office), grounds="x")
    case.do("alfa", "answer", answer="No")
    return case


@pytest.fixture
def case(office):
    case = answered(office)
    case.do("secretary", "hearing-time", at="2026-12-29T10:00", place="Room 4", attendees=PEOPLE)
    return case


def test_the_member_is_told_where_and_who(case, alfa):
    assert alfa.get("notices/")["results"][0]["body"].splitlines()[1:] == [
        "Place: Room 4",
        "Attendees: Ann Lee, for the Exchange; Bo Chen, for ALFA",
    ]
    assert "Place Room 4 Attendees Ann Lee" in words(case.page("alfa"))
    moved = case.do("secretary", "hearing-time", at="2026-12-30T10:00")
    assert (moved["hearing_place"], moved["hearing_attendees"]) == ("Room 4", PEOPLE)


def test_the_room_can_change_on_the_eve_but_not_the_time(office, case, alfa):
    office.set_clock("2026-12-28 16:00")
    address = f"/admin/discipline/proceeding/{case.id}/do/hearing_time/"
    assert "Nothing needed changing" in Tab(office, "secretary", address).send().text
    other = Tab(office, "secretary", address)
    Tab(office, "secretary", address).send(place="Room 9")
    other.send(attendees="Ann Lee")
    assert "Place: Room 9\nAttendees: Ann Lee" in alfa.get("notices/")["results"][0]["body"]
    assert case.refused("secretary", "hearing-time", at="2026-12-29T11:00") == "short_notice"
    assert [hearing.place for hearing in Hearing.objects.all()] == ["Room 4", "Room 9", "Room 9"]


def test_a_postponed_hearing_stays_off_when_its_day_reopens(case, operator):
    undo_closure(operator, add_closure(operator, date=date(2026, 12, 29), reason="x"), reason="y")
    assert (case.read()["hearing_at"], case.read()["hearing_place"]) == (None, "")
    assert case.do("secretary", "hearing-time", at="2026-12-29T10:00")["hearing_place"] == "Room 4"


def test_the_committee_is_called_to_its_hearing(office, case):
    assert "Place: Room 4" in office.api("floor1").get("notices/")["results"][0]["body"]
    assert f"Hearing\\, case {case.id}" in office.browser("floor1").get("/admin/calendar.ics").text
    assert "Hearing" not in office.browser("exec1").get("/admin/calendar.ics").text


def settle(case):
    case.do("alfa", "settlement", sanction="censure", statement="We are sorry.")
    case.vote("accept", PANEL)


def withdraw(case):
    case.do("counsel", "withdraw", reasons="A mistake.")


@pytest.mark.parametrize("end", [settle, withdraw])
def test_a_case_that_ends_first_calls_off_its_hearing(office, end):
    case = charge(office)
    case.do("alfa", "answer", answer="No")
    case.do("secretary", "hearing-time", at="2026-12-29T10:00", place="Room 4")
    end(case)
    read = case.read("secretary")
    assert (read["hearing_at"], read["hearing_place"], read["deadlines"]) == (None, "", [])
    for account in ("alfa", "floor1", "floor5"):
        assert subjects(office, account).count(f"Case {case.id}: a hearing is called off") == 1
    for account in ("secretary", "floor1"):
        assert "Hearing" not in office.browser(account).get("/admin/calendar.ics").text
