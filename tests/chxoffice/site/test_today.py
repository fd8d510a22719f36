"""The back office's home page."""

from datetime import timedelta

from chxoffice.core import clock
from chxoffice.core.calendar import CHICAGO
from chxoffice.core.models import SandboxClock
from chxoffice.site import pulse
from matching.controls import services as controls
from reviews.committees.models import Seat
from tests.reviews.helpers import ask_review, trade
from tests.support.tabs import words


def today(office, user="officer"):
    return words(office.browser(user).get("/admin/").text.partition("<main")[2])


def test_it_follows_the_day(office, alfa, operator):
    assert "Session Open closes at 15:30 Securities open 3 Volume 0" in today(office)
    assert "Feed last heard Never" in today(office)
    office.open("NNN")
    review = ask_review(office, trade(office))
    alfa.order("odd", quantity=150)
    controls.set_suspended(operator, office.user("charlie").member, suspended=True, reason="x")
    office.set_clock(f"{clock.now().astimezone(CHICAGO) + timedelta(minutes=2):%F %T}")
    page = today(office)
    for part in ("Volume 100 Trades 1 Rejections 1", "Not round lot 1", "CHRL Charlie Capital"):
        assert part in page
    assert f"28 min left : documents in Case {review.id}" in page
    assert "Case" not in today(office, "floor1")
    assert "CHRL" not in today(office, "floor1")
    review.do("officer", "decision", outcome="void", reasons="x")
    assert "Volume 0" in today(office)
    office.set_clock("2026-12-21 15:30")
    assert "Session Closed until Tue 22 Dec" in today(office)
    assert "left :" not in today(office)


def test_the_age_of_the_feed(office, alfa, monkeypatch):
    office.open("NNN")
    office.set_clock("2026-12-21 09:03")
    alfa.order("a")
    assert "Feed last heard 3 min ago" in today(office)
    monkeypatch.setattr(pulse, "LOOKED_BACK", 1)
    office.set_clock("2026-12-21 09:05")
    assert "Feed last heard Over 2 min ago" in today(office)


def test_the_checklist_names_what_is_missing_until_nothing_is(office, settings):
    assert "Set up the exchange" not in today(office)
    SandboxClock.objects.all().delete()
    page = today(office, "operator")
    assert page.count("to do") == 3  # the choice of rules may be left undone
    assert "feed has no token with which to send. Issue a token" in page
    assert "It is for the Operator." in today(office)
    office.api("feed")
    settings.MAIL_IS_SET_UP = True
    assert "Set up the exchange" not in today(office)
    Seat.objects.filter(committee="rules").delete()
    assert "Nobody sits on the Rules Subcommittee. Fill a seat" in today(office, "secretary")
