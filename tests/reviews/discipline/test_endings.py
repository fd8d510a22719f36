"""What follows when a case is dismissed or withdrawn."""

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
