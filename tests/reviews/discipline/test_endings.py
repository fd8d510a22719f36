"""What follows when a case is dismissed or withdrawn."""

import pytest

from chxoffice.members.models import Member
from chxoffice.ui.backoffice import address
from reviews.discipline.models import Fine
from reviews.surveillance.models import Alert
from tests.reviews.discipline.test_charges import PANEL, charge, fine, heard
from tests.reviews.helpers import subjects
from tests.reviews.surveillance.helpers import an_alert, do


def contested(case, vote=None):
    case.do("alfa", "contest", reasons="No.")
    if vote:
        case.vote(vote, PANEL)
    return case


def test_an_alert_comes_back_when_the_last_case_that_holds_it_is_dismissed(office):
    alert = an_alert(office)
    case = charge(office, rule="MS 3", alerts=[alert.pk])
    contested(fine(office, alerts=[alert.pk]), "dismiss")
    assert Alert.objects.get().status == "charged"
    heard(office, case).vote("dismiss", PANEL)
    assert Alert.objects.get().status == "open"
    assert subjects(office, "analyst")[0] == f"Open: alert {alert.pk}"
    contested(fine(office, alerts=[alert.pk]), "dismiss")
    assert "Alert closed" in do(office, alert, "close", reasons="Nothing came of it.")


def priced(case):
    return tuple(case.read()[name] for name in ("offence", "dollars", "owed"))


def test_a_contested_fine_is_repriced_when_the_one_before_it_is_dismissed(office):
    first, second, third = (fine(office, grounds=grounds) for grounds in "ABC")
    other, written = fine(office, rule="MS 3"), second.read()["decisions"]
    contested(second), contested(first, "dismiss")
    second.vote("uphold", PANEL)
    assert (priced(second), priced(third)) == ((1, 250, "250.00"), (2, 1000, "1000.00"))
    read = second.read()
    assert read["decisions"][:1] == written and read["title"].startswith("$250 fine")
    assert read["decisions"][1]["summary"] == "The fine is reduced from $1,000 to $250."
    assert "Paying the fine of $1,000" in [each["label"] for each in third.read()["deadlines"]]
    assert third.read()["decisions"][1]["recourse"] == (
        "You may contest the fine until 2027-01-06 23:59:59 Chicago time."
        " $1,000.00 due by 2027-01-21."
    )
    assert len(other.read()["decisions"]) == 1
    assert office.api("alfa").call("get", f"{second.route}decisions/2.pdf").status_code == 200


@pytest.mark.parametrize(("paid", "back"), [(1000, "750.00"), (300, "50.00")])
def test_a_final_fine_is_repriced_and_what_was_overpaid_is_refunded(office, paid, back):
    first, second = contested(fine(office)), fine(office, grounds="Again")
    second.do("secretary", "payments", amount=paid, reference="Wire")
    assert second.refused("secretary", "refunds", reference="Cheque") == "not_owed"
    office.set_clock("2027-01-12 09:00")
    first.vote("dismiss", PANEL)
    assert (second.status, priced(second)) == ("final", (1, 250, f"-{back}"))
    assert f"${back} to be refunded" in office.api("alfa").get("notices/")["results"][0]["body"]
    assert subjects(office, "secretary")[0] == f"Case {second.id}: a refund is due"
    assert second.attempt("counsel", "refunds", reference="Cheque").status_code == 403
    after = second.do("secretary", "refunds", reference="Cheque")
    assert (after["owed"], after["payments"][1]["amount"]) == ("0.00", f"-{back}")
    assert after["deadlines"] == [] and "Paid in full" in second.page("alfa")


def test_a_withdrawn_fine_is_no_offence(office):
    alert = an_alert(office)
    first, second = fine(office, alerts=[alert.pk]), fine(office, grounds="Again")
    assert first.attempt("counsel", "withdraw").status_code == 400
    read = first.do("officer", "withdraw", reasons="The wrong firm.")
    assert (read["status"], read["owed"], read["deadlines"]) == ("withdrawn", "0.00", [])
    assert "The wrong firm." in office.api("alfa").get("notices/")["results"][1]["body"]
    assert (priced(second), Alert.objects.get().status) == ((1, 250, "250.00"), "open")
    assert first.refused("alfa", "contest", reasons="No.") == "wrong_stage"
    assert priced(fine(office, alerts=[alert.pk])) == (2, 1000, "1000.00")
    assert "$1,250 imposed" in office.browser("counsel").get(address(Member(pk="ALFA"))).text


def test_a_charge_is_withdrawn_from_under_its_vote(office):
    case = heard(office, charge(office))
    case.do("counsel", "withdraw", reasons="A mistake.")
    assert (case.status, case.read()["hearing_at"][:10]) == ("withdrawn", "2026-12-28")
    assert subjects(office, "floor1")[0] == f"Case {case.id}: your vote is not needed"
    assert case.refused("floor1", "votes", vote="dismiss") == "no_ballot"


def test_what_is_decided_or_paid_is_not_withdrawn(office):
    upheld, paid = contested(fine(office), "uphold"), fine(office, grounds="Again")
    paid.do("secretary", "payments", amount=1, reference="Part")
    answers = [case.attempt("counsel", "withdraw", reasons="x").json() for case in (upheld, paid)]
    assert [answer["detail"] for answer in answers] == [
        "The case is upheld already.",
        "A payment has been made on it.",
    ]


def test_the_page_confirms_only_what_became_of_its_own_fine(office):
    first, _ = fine(office), fine(office, grounds="Again")
    said = do(office, Fine(pk=first.id), "withdraw", "counsel", reasons="A mistake.")
    assert f"Case {first.id}: The fine is withdrawn." in said and "reduced" not in said
