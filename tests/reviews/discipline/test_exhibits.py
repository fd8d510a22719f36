"""What a case holds of an alert, and that no conduct is punished twice."""

from importlib import import_module

from django.db import connection
from django.db.migrations.loader import MigrationLoader

from reviews.discipline.models import Exhibit
from reviews.surveillance.models import Alert
from tests.reviews.discipline.test_charges import fine
from tests.reviews.helpers import Case, subjects
from tests.reviews.surveillance.helpers import an_alert, do, layer, scan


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
