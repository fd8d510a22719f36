"""A request that is turned down before the journal never misstates an order."""

import pytest

from chxoffice.core import clock
from matching.gateway import gathering, links
from matching.gateway.fix import codec, services
from matching.gateway.fix.desk import Desk
from matching.gateway.fix.session import Session
from matching.gateway.models import FixSession
from matching.trading.models import Order
from tests.support.clients import fix_fields, fix_message, fix_order, now

STATUS = "11=a|55=NNN|54=1"


class Line:
    """A session with no socket. Each call is one turn."""

    def __init__(self, token):
        self.token, self.number, self.desk = token, 1, None

    def message(self, kind, body):
        self.number += 1
        return codec.parse(fix_message(kind, self.number - 1, body))

    def log_on(self, terms="98=0|108=30"):
        if self.desk:
            links.release(self.desk.sender.link)
        logon = self.message("A", f"{terms}|95={len(self.token)}|96={self.token}")
        row, sender = services.log_on(logon, "")
        session = Session("ISLD", row.pk, row.next_in, row.next_out, clock.real_now())
        self.desk = Desk(row, sender, session)
        session.log_on(logon)
        return self()

    def __call__(self, *messages):
        for kind, body in messages:
            self.desk.session.receive(self.message(kind, body))
        gathering._store([self.desk])
        return [fix_fields(raw) for raw in self.desk.to_send]


@pytest.fixture
def line(alfa):
    (line := Line(alfa.token)).log_on()
    return line


def test_a_status_request_past_the_rate_limit_does_not_call_the_order_rejected(line, settings):
    line(("D", fix_order("a")))
    settings.RATE_LIMIT = 1
    *_, refused = line(("H", STATUS), ("H", STATUS))
    assert (refused[35], refused[379], refused[380]) == ("j", "a", "4")
    assert refused[58].startswith("Past the limit")


def test_a_stored_order_that_comes_again_past_the_rate_limit_is_not_rejected(line, settings):
    line(("D", fix_order("a")))
    settings.RATE_LIMIT = 1
    again = [("D", f"{flag}|{fix_order('a')}") for flag in ("97=Y", f"43=Y|122={now()}")]
    assert line(*again) == []


@pytest.mark.parametrize("symbol", ["NNN", "NONE"])
def test_a_resent_order_with_other_terms_is_answered_even_past_the_limit(line, settings, symbol):
    line(("D", fix_order("a")))
    settings.RATE_LIMIT = 1
    [report] = line(("D", f"43=Y|122={now()}|{fix_order('a', 2, 700, symbol=symbol)}"))
    assert (report[150], report[39], report[103]) == ("8", "0", "6")


def test_a_faulty_order_under_a_live_id_is_a_duplicate(line):
    line(("D", fix_order("a")))
    [report] = line(("D", fix_order("a", more="99=20")))
    assert (report[150], report[39], report[103], report[151]) == ("8", "0", "6", "100")


def test_a_refused_order_is_not_taken_when_it_is_resent_after_a_reconnect(line):
    assert line(("D", fix_order("a", more="99=20")))[0][39] == "8"
    line.log_on()
    assert line(("D", f"97=Y|{fix_order('a')}"), ("D", f"97=Y|{fix_order('b')}")) == []
    assert [order.client_id for order in Order.objects.all()] == ["b"]
    line(("D", fix_order("a")))
    assert Order.objects.filter(client_id="a").exists()


def test_a_refused_replace_of_an_order_that_has_yet_to_run_calls_it_pending(line):
    replace = f"11=b|41=a|55=NNN|54=2|60={now()}|21=1|40=2|44=20|38=100"
    [refused] = line(("D", fix_order("a")), ("G", replace))
    assert (refused[35], refused[39]) == ("9", "A")


@pytest.mark.parametrize("terms", ["98=0|108=0", "98=1|108=30"])
def test_a_refused_logon_resets_nothing(line, terms):
    line(("H", STATUS))
    line.number = 1
    [logout] = line.log_on(f"{terms}|141=Y")
    assert logout[58].startswith("Give EncryptMethod 0")
    row = FixSession.objects.get(pk="ALFA")
    assert (row.epoch, row.next_in, row.next_out) == (1, 3, 4)
