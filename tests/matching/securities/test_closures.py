"""Undoing a closure that is still ahead."""

from datetime import date, time

import pytest
from django.core.exceptions import PermissionDenied

from chxoffice.core import clock, closures
from chxoffice.core.errors import Refused
from matching.securities.services import add_closure, undo_closure
from reviews.cases.models import Deadline
from tests.reviews.helpers import Case, apply, register, subjects
from tests.support.tabs import Tab, words

TODAY, TUESDAY = date(2026, 12, 21), date(2026, 12, 22)


def due(kind):
    return str(clock.date_of(Deadline.objects.get(kind=kind, state="open").due_at))


def test_the_day_trades_and_the_record_stays(office, operator, alfa):
    closure = add_closure(operator, date=TUESDAY, reason="Snow")
    with pytest.raises(PermissionDenied):
        undo_closure(office.user("counsel"), closure, reason="Thaw")
    first, second = (
        Tab(office, "operator", f"/admin/core/closure/{closure.pk}/do/undo/") for _ in range(2)
    )
    page = words(first.send(reason="Thaw").text)
    for said in ("Closure undone: Closure on 2026-12-22.", "Snow", "Thaw", "is a trading day"):
        assert said in page
    assert "undone already" in words(second.send(reason="Thaw").text)
    assert subjects(office, "alfa") == [f"{closure} is called off", str(closure)]
    office.set_clock("2026-12-22 09:00")
    office.open("NNN")
    assert alfa.order("a").status_code == 201
    office.verify()


def test_an_early_close_of_today_is_ahead_until_its_hour(office, operator, alfa):
    alfa.order("a")
    ten, noon = (
        add_closure(operator, date=TODAY, reason="Snow", early_close=time(h)) for h in (10, 12)
    )
    undo_closure(operator, ten, reason="Too soon")
    office.set_clock("2026-12-21 12:00")
    assert alfa.get("orders/a/")["status"] == "open"
    for begun in (noon, add_closure(operator, date=TODAY, reason="More snow")):
        with pytest.raises(Refused, match="has begun"):
            undo_closure(operator, begun, reason="Thaw")
    assert not closures.calendar().is_trading_day(TODAY)
    office.verify()


def test_the_exchanges_deadline_moves_back_and_a_members_stays(office, operator):
    charge = Case(office, "proceedings", "counsel", registration=register(office), grounds="x")
    application = apply(office, "bravo")
    closure = add_closure(operator, date=TUESDAY, reason="Snow")
    assert due("answer") == due("ballot") == "2027-01-07"
    undo_closure(operator, closure, reason="Thaw")
    assert (due("answer"), due("ballot")) == ("2027-01-07", "2027-01-06")
    assert f"Case {charge.id}: a deadline stands" in subjects(office, "alfa")
    moved = f"Case {application.id}: a deadline has moved"
    assert moved in subjects(office, "floor1") and moved not in subjects(office, "exec1")

    add_closure(operator, date=date(2027, 1, 7), reason="Ice")  # the day that it kept
    assert (due("answer"), due("ballot")) == ("2027-01-08", "2027-01-06")
    add_closure(operator, date=TUESDAY, reason="Snow after all")
    assert due("answer") == due("ballot") == "2027-01-08"
