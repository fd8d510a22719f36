from datetime import date, time

import pytest

from chxoffice.site.search import when


@pytest.mark.parametrize(
    ("text", "year"), [("12/21/99", 1999), ("12/21/26", 2026), ("12/21/27", 2027)]
)
def test_a_year_of_two_digits(office, text, year):
    assert when.take_day(text)[0] == date(year, 12, 21)


@pytest.mark.parametrize(
    ("text", "hours"),
    [("6:00 to 9:00", (6, 9)), ("2-3pm", (14, 15)), ("11-1pm", (11, 13)), ("1:00-2:00", (13, 14))],
)
def test_a_stretch_of_time(text, hours):
    assert when.take_times(f"trades {text}")[:2] == tuple(map(time, hours))


def test_a_stretch_that_runs_backwards_is_refused():
    with pytest.raises(when.BadQuery, match="ends before it begins"):
        when.take_times("3pm to 9:00")
