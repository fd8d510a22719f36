import smtplib
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest
from django.core import mail
from django.core.exceptions import ValidationError
from django.db import connection

from chxoffice.core.errors import Refused
from chxoffice.members import services as members
from chxoffice.notices.models import Email, Notice
from chxoffice.runtime import schedule
from reviews.cases.models import Decision
from reviews.committees import ballots, seats
from reviews.registrations.models import Application
from tests.reviews.helpers import apply, subjects


def test_a_ballot_says_what_it_still_needs(office):
    case = apply(office)
    assert "A motion needs 3 votes" in case.page("floor1")
    case.vote("approve", "floor1")
    case.vote("disapprove", "floor2")
    case.vote("approve", "floor3")
    assert "1 more vote for approve would carry it." in case.page("secretary")
    assert "floor3" not in case.page("alfa")
    assert case.refused("floor1", "votes", vote="approve") == "already_voted"
    case.vote("approve", "floor4")
    assert case.status == "approved"
    assert case.refused("floor5", "votes", vote="approve") == "no_ballot"


def test_recusals_lower_the_majority_but_not_the_quorum(office):
    case = apply(office)
    case.vote("recuse", "floor1 floor2")
    case.vote("approve", "floor3 floor4")
    assert "1 more vote will make the quorum of 3." in case.page("secretary")
    case.vote("disapprove", "floor5")
    assert case.status == "approved"


def test_nobody_votes_on_their_own_firm(office, operator):
    members.change_user(operator, office.user("floor1"), member_id="ALFA")
    case = apply(office)
    assert case.refused("floor1", "votes", vote="approve") == "conflict_of_interest"
    assert "Ballot of" not in case.page("floor1")


def test_the_panel_is_fixed_when_the_vote_opens(office):
    case, secretary = apply(office), office.user("secretary")
    seats.appoint(
        secretary, committee="floor", user=office.user("exec1"), starts=date(2026, 12, 21)
    )
    seats.end(secretary, office.user("floor5").seats.get(), ends=date(2026, 12, 21))
    office.set_clock("2026-12-22 09:00")
    assert case.attempt("exec1", "votes", vote="approve").status_code == 403
    case.vote("approve", "floor5")
    later = apply(office, "bravo")
    assert [later.attempt(v, "votes", vote="approve").status_code for v in ("exec1", "floor5")] == [
        201,
        403,
    ]


def test_a_subcommittee_is_drawn_from_its_committee(office):
    terms = {"committee": "floor_sub", "starts": date(2026, 12, 21)}
    with pytest.raises(ValidationError, match="must sit on the Committee on Floor Procedure"):
        seats.appoint(office.user("secretary"), user=office.user("exec1"), **terms)


def test_a_deadlock_has_a_way_out(office):
    case = apply(office)
    assert case.refused("secretary", "vote-again", reasons="Early") == "not_stuck"
    case.vote("recuse", "floor1")
    case.vote("approve", "floor2 floor3")
    case.vote("disapprove", "floor4 floor5")
    assert "deadlocked" in office.browser("secretary").get("/admin/").text
    case.do("secretary", "vote-again", reasons="A tie", substitutes=["exec1"])
    case.vote("recuse", "floor1")
    case.vote("approve", "floor2 floor3 exec1")
    case.vote("disapprove", "floor4")
    assert case.status == "approved"


def test_votes_that_arrive_together_decide_it_once(office):
    case = apply(office)
    case.vote("approve", "floor1 floor2")
    together = threading.Barrier(3)

    def vote(name):
        voter, application = office.user(name), Application.objects.get()
        together.wait()
        try:
            return ballots.vote(voter, application, vote="approve").choice
        except Refused as refusal:
            return refusal.reason
        finally:
            connection.close()

    with ThreadPoolExecutor(3) as pool:
        outcomes = sorted(pool.map(vote, ["floor3", "floor4", "floor5"]))
    assert outcomes == ["approve", "no_ballot", "no_ballot"]
    assert Decision.objects.count() == 1


def test_the_sweep_reminds_once_and_catches_up(office):
    case = apply(office)
    case.vote("disapprove", "floor1 floor2 floor3")
    for moment in ("2026-12-28 09:00", "2026-12-29 09:00"):
        office.set_clock(moment)
    assert subjects(office, "alfa").count(f"Case {case.id}: a reminder") == 1

    slow = apply(office, "bravo")
    slow.vote("approve", "floor1")
    office.set_clock("2027-03-01 09:00")
    count = Notice.objects.count()
    assert schedule.sweep() and Notice.objects.count() == count
    assert case.read()["closed_at"]
    assert [f"Case {slow.id}: overdue" in subjects(office, v) for v in ("floor1", "floor2")] == [
        False,
        True,
    ]
    assert "Overdue" in office.browser("secretary").get("/admin/").text


@pytest.mark.parametrize(
    ("error", "shown"),
    [
        (ConnectionRefusedError(), "ConnectionRefusedError"),
        (OSError("Network is unreachable"), "Network is unreachable"),
        (
            smtplib.SMTPRecipientsRefused({"a@example.com": (550, b"No such\nuser")}),
            "The mail server answered 550 No such user",
        ),
    ],
)
def test_mail_is_retried_until_it_goes(office, monkeypatch, error, shown):
    apply(office).vote("approve", "floor1 floor2 floor3")
    assert not mail.outbox

    def refuse(self):
        raise error

    with monkeypatch.context() as patch:
        patch.setattr(mail.EmailMessage, "send", refuse)
        schedule.sweep()
    failed = Email.objects.exclude(last_error="")
    assert failed.get().last_error == shown
    failed.update(next_attempt_at="2000-01-01T00:00Z")
    schedule.sweep()
    schedule.sweep()
    assert len(mail.outbox) == Email.objects.count()
    assert any("So says floor1." in m.body for m in mail.outbox if m.to == ["alfa@example.org"])


def test_attachments_have_limits_and_readers(office):
    case = apply(office)
    assert case.upload("alfa", "page.html").status_code == 400
    assert case.upload("alfa", "fake.pdf").status_code == 400
    assert case.upload("alfa", content=b"x" * (5 * 2**20 + 1)).status_code == 413
    assert case.upload("alfa", "../<a;b>.txt").status_code == 201
    assert case.upload("secretary", "memo.txt").status_code == 201
    ours, memo = (paper["id"] for paper in case.read("floor1")["documents"])
    response = office.api("alfa").call("get", f"{case.route}documents/{ours}/")
    assert (response.getvalue(), response["Content-Disposition"][:11]) == (
        b"Our ticket",
        "attachment;",
    )
    assert office.api("alfa").call("get", f"{case.route}documents/{memo}/").status_code == 404
