"""The audit log tells of surveillance only to those who may read it."""

import pytest

from chxoffice.core.models import AuditEntry
from chxoffice.members.models import User
from chxoffice.ui.backoffice import address
from tests.reviews.discipline.test_charges import charge, fine
from tests.reviews.surveillance.helpers import an_alert, do

LOG = address(AuditEntry)
SECRETS = ["Alert raised", "Scan asked for", "Inquiry into"]
KNOWN = ["Charge against", "fine on ALFA"]


@pytest.mark.parametrize(("account", "expected"), [("operator", []), ("analyst", SECRETS)])
def test_each_way_into_the_log(office, account, expected):
    do(office, an_alert(office), "ask")
    charge(office), fine(office, rule="MS 3")
    browser = office.browser(account)
    answers = [
        browser.get(LOG),
        browser.get(f"{LOG}?q=a"),
        browser.get(f"{LOG}?export=csv"),
        office.api(account).call("get", "reports/audit.csv"),
    ]
    for answer in answers:
        text = b"".join(answer).decode()
        assert answer.status_code == 200
        assert [words for words in SECRETS + KNOWN if words in text] == expected + KNOWN
    entry = address(AuditEntry.objects.get(action="Alert raised"))
    assert browser.get(entry).status_code == (200 if expected else 404)


def test_the_list_of_mail_does_not_say_whom_an_alert_is_about(office):
    User.objects.filter(username="counsel").update(email="counsel@example.com")
    do(office, an_alert(office), "refer", reasons="It is plain.")
    text = office.browser("operator").get("/admin/notices/email/").text
    assert "Referred" in text and "layering" not in text
