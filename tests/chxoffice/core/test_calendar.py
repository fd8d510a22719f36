from datetime import date, time

import pytest
from django.core.exceptions import ValidationError

from chxoffice.core.calendar import TradingCalendar
from matching.securities.models import Security
from matching.securities.services import add_closure


def test_holidays_and_early_closes():
    days = TradingCalendar()
    assert days.next_trading_day(date(2026, 12, 24)) == date(2026, 12, 28)
    assert not days.is_trading_day(date(2004, 6, 11))  # a day of mourning
    assert days.early_close(date(2026, 11, 27)) == time(12)
    assert days.early_close(date(2026, 11, 30)) is None


def test_a_closure_of_a_later_day(office, operator, alfa):
    add_closure(operator, date=date(2026, 12, 22), reason="Snow")
    assert alfa.order("a").status_code == 201
    office.set_clock("2026-12-22 09:00")
    office.open("NNN")
    assert alfa.order("a").json()["reason"] == "closed"
    office.verify()


def test_closing_early_today(office, operator, alfa):
    alfa.order("a")
    add_closure(operator, date=date(2026, 12, 21), reason="Snow", early_close=time(10))
    office.set_clock("2026-12-21 10:29:59")
    assert office.book() == ([["20.00", 100]], [])
    office.set_clock("2026-12-21 10:30")
    assert alfa.get("orders/a/")["reason"] == "end_of_day"


@pytest.mark.parametrize("day", [date(2026, 12, 18), date(2026, 12, 25)])
def test_a_past_or_closed_day_cannot_be_closed(operator, day):
    with pytest.raises(ValidationError, match="date"):
        add_closure(operator, date=day, reason="Snow")


@pytest.mark.parametrize(
    ("facts", "primary"),
    [
        ({"listing_market": "NASDAQ"}, "NASDAQ"),
        ({"listing_market": "NASDAQ", "traded_on_nyse": True}, "NYSE"),
        ({"listing_market": "CHX", "traded_on_amex": True}, "AMEX"),
        ({"listing_market": "AMEX", "traded_on_nyse": True}, "AMEX"),
        ({"listing_market": "NYSE", "traded_on_amex": True}, "NYSE"),
        ({"listing_market": "CHX", "traded_on_amex": True, "traded_on_nyse": True}, "NYSE"),
        ({"listing_market": "NYSE", "designated_market": "CHX"}, "CHX"),
    ],
)
def test_the_primary_market(facts, primary):
    assert Security(**facts).primary_market == primary
