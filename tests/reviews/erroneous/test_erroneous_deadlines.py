"""Every deadline of Rule 7, at its last second and one second later."""

from datetime import UTC, timedelta

import pytest

from chxoffice.core import sandbox
from matching.journal import runners
from tests.reviews.erroneous.test_erroneous import SUB, decide, disruption, void_all
from tests.reviews.helpers import ask_review, trade
from tests.support.office import chicago

pytestmark = pytest.mark.sqlite_only


@pytest.fixture(params=[0, 1], ids=["last second", "one second later"])
def edge(request, office):
    """Go to a deadline's edge, make the attempt, and check how it is answered."""

    def at(moment, attempt):
        when = chicago(moment).astimezone(UTC) + timedelta(seconds=request.param)
        sandbox.move_clock(office.user("operator"), when)
        runners.catch_up(seconds=5)
        response = attempt()
        assert response.status_code == (422 if request.param else 201)
        if request.param:
            assert response.json()["reason"] == "too_late"
            assert moment in response.json()["detail"]

    return at


def test_the_written_request(office, alfa, edge):
    fields = {"trade": trade(office), "reason": "Wrong price"}
    edge("2026-12-21 09:15:00", lambda: alfa.call("post", "erroneous-reviews/", fields))
    [kept] = alfa.get("erroneous-reviews/")["results"]
    assert len(office.api("bravo").get("erroneous-reviews/")["results"]) == (
        kept["status"] != "refused"
    )


@pytest.mark.parametrize(("received", "status"), [("09:15:00", 201), ("09:15:01", 422)])
def test_a_fax_counts_from_its_receipt(office, received, status):
    fields = {"member": "ALFA", "trade": trade(office), "reason": "x", "channel": "fax"}
    office.set_clock("2026-12-21 09:40")
    fields["received_at"] = f"2026-12-21T{received}"
    assert (
        office.api("operator").call("post", "erroneous-reviews/received/", fields).status_code
        == status
    )
    if status == 201:
        number = office.api("alfa").get("erroneous-reviews/")["results"][0]["id"]
        due = [
            office.api(n).get(f"erroneous-reviews/{number}/")["documents_due"][11:16]
            for n in ("alfa", "bravo")
        ]
        assert due == ["09:45", "10:10"]


@pytest.mark.parametrize("party", ["alfa", "bravo"])
def test_documents(office, edge, party):
    case = ask_review(office)
    edge("2026-12-21 09:30:00", lambda: case.upload(party))


@pytest.mark.parametrize(
    ("decided", "due"),
    [
        ("2026-12-21 15:00:00", "2026-12-21 15:30:00"),
        ("2026-12-21 15:00:01", "2026-12-22 08:30:00"),
        ("2027-01-08 15:00:01", "2027-01-11 08:30:00"),  # a Friday
        ("2026-12-24 15:00:01", "2026-12-28 08:30:00"),  # the eve of a holiday
        ("2027-03-12 15:00:01", "2027-03-15 08:30:00"),  # the clocks go forward
        ("2027-11-05 15:00:01", "2027-11-08 08:30:00"),  # and back
        ("2027-03-14 01:45:00", "2027-03-14 03:15:00"),  # thirty minutes across the change itself
    ],
)
def test_the_first_appeal(office, edge, decided, due):
    case = ask_review(office)
    office.set_clock(decided)
    assert decide(case)["appeal_due"] == chicago(due).isoformat()
    edge(due, lambda: case.attempt("bravo", "appeals", reasons="We disagree"))


def test_an_appeal_by_fax_reopens_a_case_that_had_closed(office):
    case = ask_review(office)
    decide(case)
    office.set_clock("2026-12-21 10:00")
    assert case.read()["closed_at"]
    fax = {"member": "BRVO", "reasons": "We disagree"}
    assert (
        case.refused("secretary", "received-appeals", received_at="2026-12-21T09:30:01", **fax)
        == "too_late"
    )
    reopened = case.do("secretary", "received-appeals", received_at="2026-12-21T09:30:00", **fax)
    assert (reopened["status"], reopened["closed_at"]) == ("under_appeal", None)


def test_the_second_appeal(office, edge):
    case = ask_review(office)
    decide(case)
    case.do("bravo", "appeals", reasons="We disagree")
    case.vote("affirm", SUB)
    edge("2026-12-29 23:59:59", lambda: case.attempt("bravo", "appeals", reasons="Still"))


def test_a_disruption_within_its_usual_time(office, edge):
    trade(office)
    case = disruption(office)
    edge("2026-12-21 09:30:00", lambda: void_all(case))


def test_a_disruption_at_the_very_latest(office, edge):
    office.set_clock("2026-12-24 09:00")
    office.open("NNN")
    trade(office)
    case = disruption(office)
    edge("2026-12-28 14:00:00", lambda: void_all(case, extraordinary="The site was down"))


def test_appealing_a_disruption(office, edge):
    trade(office)
    case = disruption(office)
    void_all(case)
    edge("2026-12-21 09:30:00", lambda: case.attempt("bravo", "appeals", reasons="No"))
