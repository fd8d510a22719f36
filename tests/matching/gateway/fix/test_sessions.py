"""Who manages a FIX session, and what its page shows."""

import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from chxoffice.core import clock
from chxoffice.runtime import schedule
from matching.engine import commands
from matching.gateway import links
from matching.gateway.fix import codec, log, services
from matching.gateway.models import FixSession, Link
from matching.journal import intake
from tests.support.clients import fix_message


def logon(name, token):
    return fix_message("A", 1, f"98=0|108=30|95={len(token)}|96={token}", name)


def test_an_administrator_manages_only_its_own_firms_sessions(office):
    alfa, bravo = office.user("alfa"), office.user("bravo")
    page = office.browser("alfa").post("/firm/fix/do/add/", {"comp_id": "alfa-2", "user": alfa.pk})
    assert page["Location"] == "/firm/fix/ALFA-2/"
    with pytest.raises(ValidationError, match="begin it with ALFA-"):
        services.add(alfa, comp_id="BRVO-2", user=alfa)
    with pytest.raises(PermissionDenied):
        services.add(alfa, comp_id="BRVO-2", user=bravo)
    with pytest.raises(PermissionDenied):
        services.reset(bravo, FixSession.objects.get(pk="ALFA"))
    with pytest.raises(ValidationError, match="stays with ALFA"):
        services.change(office.user("operator"), FixSession.objects.get(pk="ALFA"), user=bravo)


def test_a_logon_needs_its_own_users_token_and_the_log_hides_it(office):
    raw = logon("ALFA", token := office.api("alfa").token)
    with pytest.raises(services.Unwelcome, match="not a token of alfa"):
        services.log_on(codec.parse(logon("ALFA", office.api("bravo").token)), "")
    row, _ = services.log_on(codec.parse(raw), "")
    with pytest.raises(services.Unwelcome, match="logged on already"):
        services.log_on(codec.parse(raw), "")

    log.save([log.Turn(row, [raw], [], [])])
    page = office.browser("alfa").get("/firm/fix/ALFA/").text
    file = b"".join(office.browser("operator").get("/firm/fix/ALFA/log.csv")).decode()
    assert "pill-logged_on" in page
    for text in (page, file):
        assert "|96=****" in text and token[4:] not in text


@pytest.mark.parametrize("cancels", [True, False])
def test_the_sweep_ends_a_dead_gateways_session(office, alfa, cancels):
    user, row = office.user("alfa"), FixSession.objects.get(pk="ALFA")
    services.change(user, row, cancel_on_disconnect=cancels)
    services.log_on(codec.parse(logon("ALFA", alfa.token)), "")
    terms = {"member": "ALFA", "symbol": "NNN", "side": "buy", "quantity": 100, "price": "20"}
    batch = [commands.read({"type": "order", "id": "own", **terms})]
    [record] = intake.records_of(user, batch, clock.now())
    record.via = row.via
    intake.store(batch, [record])
    alfa.order("rest")

    Link.objects.update(alive_until=clock.real_now() - links.LEASE)
    schedule.sweep()
    assert [alfa.get(f"orders/{id}/")["open"] for id in ("own", "rest")] == [
        100 * (not cancels),
        100,
    ]
    assert row.status == "logged_off"
