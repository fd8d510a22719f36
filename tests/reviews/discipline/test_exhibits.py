"""What a case holds of an alert, and that no conduct is punished twice."""

from importlib import import_module

import pytest
from django.db import connection
from django.db.migrations.loader import MigrationLoader

from chxoffice.ui.backoffice import address
from matching.trading.models import Order, Trade
from reviews.discipline.models import Exhibit, Fine
from reviews.surveillance.models import Alert
from tests.reviews.discipline.test_charges import CONDUCT, attempt, charge, fine
from tests.reviews.helpers import Case, subjects, trade
from tests.reviews.surveillance.helpers import an_alert, do, layer, scan
from tests.support.tabs import Tab, words


def go_on(office):
    """Two more episodes. Returns how many alerts the scan raises."""
    office.set_clock("2026-12-21 11:00")
    layer(office, times=2, name="b")
    return scan(office).raised


def links(office, case):
    page = office.browser("alfa").get(f"/cases/{case.id}/")
    return [scenes for _, scenes in page.context["exhibits"]]


def test_a_later_scan_changes_nothing_that_the_member_was_sent(office):
    alert = an_alert(office)
    do(office, alert, "ask")
    inquiry, case = Case.existing(office, "inquiries", "alfa"), fine(office, alerts=[alert.pk])

    def seen():
        return links(office, case), case.read(), inquiry.read(), subjects(office, "alfa")

    before = seen()
    go_on(office)
    assert seen() == before and len(before[0][0]) == 4


def test_an_older_exhibit_is_cut_back_to_what_was_known(office):
    fine(office, alerts=[an_alert(office).pk])
    go_on(office)
    state = MigrationLoader(connection).project_state()
    state.apps.get_model("discipline", "Exhibit").objects.update(ends=None, episodes=[])
    import_module("reviews.discipline.migrations.0005_exhibit_part").freeze(state.apps, None)
    exhibit = Exhibit.objects.get()
    assert (len(exhibit.episodes), len(exhibit.order_ids)) == (3, 12)
    assert exhibit.ends < Alert.objects.get().ends


def test_conduct_that_goes_on_after_a_fine_comes_back_and_is_fined_alone(office):
    alert = an_alert(office)
    first = fine(office, alerts=[alert.pk])
    assert (scan(office).raised, Alert.objects.get().status) == (0, "charged")
    assert (go_on(office), Alert.objects.get().status) == (1, "open")
    assert "Fine under any rule" in office.browser("counsel").get(address(alert)).text
    second = fine(office, alerts=[alert.pk], trades=[Trade.objects.latest("pk").pk])
    assert (second.read()["offence"], Alert.objects.get().status) == (2, "charged")
    assert second.read()["exhibits"][0]["text"].endswith(f"the rest is in case {first.id}.")
    assert [len(links(office, case)[0]) for case in (first, second)] == [4, 3]
    assert {id.split("-")[1] for id in Exhibit.objects.all()[1].order_ids} == {"b0", "b1"}
    third = attempt(office, grounds="A third time", alerts=[alert.pk])
    assert f"Case {second.id} is about this already" in third.json()["detail"]


def test_further_conduct_can_join_the_charge_that_is_open(office):
    alert = an_alert(office)
    case = charge(office, alerts=[alert.pk])
    go_on(office)
    for _ in range(2):
        case.do("analyst", "evidence", alerts=[alert.pk])
    assert [len(each.episodes) for each in Exhibit.objects.all()] == [3, 2]
    assert Alert.objects.get().status == "charged"


@pytest.mark.parametrize("first", ["alerts", "orders", "trades"])
def test_one_conduct_is_not_punished_twice_however_it_is_attached(office, first):
    evidence = {
        "alerts": [an_alert(office).pk],
        "orders": [Order.objects.get(client_id="sell-a0").pk],
        "trades": [Trade.objects.earliest("pk").pk],
    }
    fined, bare = fine(office, **{first: evidence[first]}), charge(office, grounds="No exhibit")
    for name, numbers in evidence.items():
        for route in ("fines/conduct/", "proceedings/charge/"):
            detail = attempt(office, route, grounds="In other words", **{name: numbers}).json()
            assert detail["detail"] == (
                f"Case {fined.id} is about this already:"
                f" it covers the conduct in {name[:-1]} {numbers[0]}."
            )
        assert bare.refused("analyst", "evidence", **{name: numbers}) == "already_charged"
    assert len(bare.do("analyst", "evidence", trades=[trade(office)])["exhibits"]) == 1
    assert len(fine(office, rule="MS 3", **evidence).read()["exhibits"]) == 3


def test_an_exhibit_must_be_of_the_day_of_the_conduct(office):
    number = trade(office)
    office.set_clock("2026-12-22 09:00")
    wrong = {"conduct_on": "2026-12-22", "trades": [number]}
    why = "No exhibit is of 2026-12-22, the day of the conduct. They are of 2026-12-21."
    for route in ("fines/conduct/", "proceedings/charge/"):
        assert attempt(office, route, **wrong).json()["detail"] == why
    tab = Tab(office, "officer", address(Fine, "conduct"))
    shown = tab.send(**CONDUCT | wrong | {"trades": str(number)}).text
    assert why in shown and "would be" not in shown and not Fine.objects.exists()
    case = charge(office, conduct_on="2026-12-22")
    assert case.refused("analyst", "evidence", trades=[number]) == "other_day"
    office.open("NNN")
    case.do("analyst", "evidence", trades=[trade(office)])
    assert len(case.do("analyst", "evidence", trades=[number])["exhibits"]) == 2


def test_wash_trades_that_go_on_are_back_on_today(office):
    def wash(numbers):
        for number in numbers:
            office.api("alfa").order(f"s{number}", "sell")
            office.api("alfa").order(f"b{number}")
        assert scan(office).raised == 1
        alert = Alert.objects.get()
        assert str(alert) in words(office.browser("analyst").get("/admin/").text)
        return fine(office, rule="MS 3", alerts=[alert.pk]).read()["offence"]

    assert wash(range(4)) == 1
    office.set_clock("2026-12-21 11:00")
    assert wash(range(4, 12)) == 2
    assert [len(each.order_ids) for each in Exhibit.objects.all()] == [8, 16]
