"""Sign-in, headers, monitoring, and the audit log's chain."""

import base64
import json
import logging
import re

import pytest
from django.core.management import CommandError
from django.db import connection
from django.test import Client
from django_otp.oath import totp

from chxoffice.members import services as members
from chxoffice.members import two_step
from chxoffice.runtime.logs import JSONFormatter
from matching.journal import runners
from tests.reviews.helpers import apply
from tests.support.demo import Installation


def test_five_wrong_passwords_lock_an_account(office, operator):
    alfa = office.user("alfa")
    members.set_password(operator, alfa, password="the right one")

    def attempt(password, name="alfa"):
        return Client().post("/sign-in/", {"username": name, "password": password}).status_code

    assert [attempt("wrong") for _ in range(5)] == [200] * 4 + [429]
    assert attempt("the right one") == 429
    assert attempt("x", "a\x00" * 300) == 200
    members.unlock(operator, alfa)
    assert attempt("the right one") == 302


def test_totp_can_be_required_of_staff(office, operator, settings):
    settings.REQUIRE_TOTP = True
    assert office.browser("alfa").get("/orders/").status_code == 200
    client = office.browser("secretary")
    for address in ("/admin/", "/reports/", "/tokens/"):
        assert client.get(address)["Location"] == "/two-step/"
    key = base64.b32decode(re.search(r'id="key">(\w+)', client.get("/two-step/").text)[1])
    code = {"code": f"{totp(key):06}"}
    client.post("/two-step/", code)
    assert client.get("/admin/").status_code == 200

    thief = Client()
    thief.force_login(office.user("secretary"))
    page = thief.post("/two-step/", code).text
    assert "wrong or used" in page and 'id="key"' not in page
    two_step.reset(operator, office.user("secretary"))
    assert 'id="key"' in client.get("/admin/", follow=True).text


def test_no_page_may_run_an_inline_script(office):
    for address in ("/market/", "/admin/", "/api/v1/docs/"):
        policy = office.browser("operator").get(address)["Content-Security-Policy"]
        assert "default-src 'self'" in policy and not re.search("script-src[^;]*inline", policy)


def test_the_deployment_check_is_clean(tmp_path):
    result = Installation(tmp_path, CHXOFFICE_HTTPS="1").command(
        "check", "--deploy", "--fail-level", "WARNING"
    )
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        (
            "UPDATE core_auditentry SET action = 'Nothing' WHERE seq = 3",
            "Audit entry 3 has been altered",
        ),
        ("DELETE FROM core_auditentry WHERE seq = 3", "Audit entry 3 is missing"),
        ("DELETE FROM core_auditentry WHERE seq > 10", r"Audit entry \d+ is missing"),
    ],
)
def test_verify_names_a_changed_audit_row(office, sql, message):
    with connection.cursor() as cursor:
        cursor.execute(sql)
    with pytest.raises(CommandError, match=message):
        office.verify()


def test_readiness_and_metrics_show_a_stalled_writer(office, alfa, monkeypatch, settings):
    apply(office)
    assert alfa.client.get("/readyz").status_code == 200
    settings.ANSWER_WAIT_SECONDS = 0
    monkeypatch.setattr(runners, "wake", lambda partitions: None)
    alfa.order("b")
    office.set_clock("2027-02-01 09:00", sweep=False)
    assert alfa.client.get("/readyz").json() == {"problems": ["partition 0 is stalled"]}
    assert [office.api(name).client.get("/metrics").status_code for name in (None, "alfa")] == [
        401,
        403,
    ]
    metrics = office.api("operator").client.get("/metrics", headers={"Accept": "text/plain"}).text
    assert 'chxoffice_journal_waiting{partition="0"} 1.0' in metrics
    assert "chxoffice_overdue_deadlines 1.0" in metrics
    assert (
        'chxoffice_request_seconds_count{method="POST",route="api/v1/orders/",status="2xx"}'
        in metrics
    )


def test_a_log_line_is_one_json_object():
    record = logging.makeLogRecord({"msg": "a\n%s", "args": ("b",), "status_code": 200})
    line = JSONFormatter().format(record)
    assert "\n" not in line
    assert json.loads(line).items() >= {"message": "a\nb", "status_code": 200}.items()
