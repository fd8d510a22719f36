"""What a session is told, with the test taking its connection's turns."""

import pytest

from chxoffice.core import clock
from chxoffice.ui.api import allowance
from matching.gateway import gathering
from matching.gateway.fix import codec, services
from matching.gateway.fix.desk import Desk
from matching.gateway.fix.session import Session
from matching.securities import services as securities
from matching.securities.models import Security
from matching.trading import news
from matching.trading.models import Event
from tests.support.clients import fix_fields, fix_message, fix_order, now


class Line:
    def __init__(self, office, name="ALFA", account="alfa"):
        token = office.api(account).token
        logon = codec.parse(fix_message("A", 1, f"98=0|108=30|95={len(token)}|96={token}", name))
        self.desk = Desk(*services.log_on(logon, ""), Session("ISLD", name, 1, 1, clock.real_now()))
        self.fix, self.heard = self.desk.session, 0
        self.fix.log_on(logon)
        self.told()

    def told(self, *tags):
        """These fields of each new message."""
        gathering._store([self.desk])
        sent = self.desk.to_send
        rows = news.read(list(Event.objects.filter(pk__gt=self.heard).values_list("pk", flat=True)))
        self.heard = rows[-1].id if rows else self.heard
        self.desk.events = [r for r in rows if (r.member_id or r.owner) == self.desk.member]
        gathering._store([self.desk])
        sent, self.desk.events = map(fix_fields, sent + self.desk.to_send), []
        return [" ".join(fields.get(tag, "-") for tag in tags) for fields in sent]

    def ask(self, kind, body, *tags):
        self.fix.receive(codec.parse(fix_message(kind, self.fix.next_in, body, self.fix.theirs)))
        return self.told(*tags)


@pytest.fixture
def line(office):
    return Line(office)


@pytest.mark.parametrize(("side", "code"), [("buy", "B"), ("sell", "S")])
def test_a_cross_that_yields_names_the_firm_that_it_yields_to(operator, bravo, line, side, code):
    securities.change_security(operator, Security.objects.get(pk="NNN"), model="matching_system")
    bravo.order("b", side)
    cross = fix_order("x", 8, 300, more=f"9401=Y|9402={code}")
    assert line.ask("D", cross, 32, 375)[1:3] == ["100 BRVO", "200 ALFA"]


def test_a_short_cross_keeps_its_side(line):
    assert line.ask("D", fix_order("x", 9), 54) == ["9", "9"]
    assert line.ask("H", "11=x|55=NNN|54=9", 54) == ["9"]


@pytest.mark.parametrize("side", ["buy", "sell"])
def test_a_drop_copy_has_the_dealers_side_of_its_own_customers_fill(office, specialist, side):
    services.add(user := office.user("bravo"), comp_id="BRVO-DC", user=user, is_drop_copy=True)
    copy = Line(office, "BRVO-DC", "bravo")
    specialist.order("c", side, price=None, symbol="AAA", account_type="A")
    assert copy.told(17, 54, 32)[1:] == ["2 1 100", "3 2 100"]


def test_shares_that_were_routed_are_out_of_every_order_qty(specialist, line):
    line.ask("D", fix_order("big", 1, 3000, None, "AAA", "1=A"))
    part = {"type": "specialist", "symbol": "AAA", "member": "ALFA", "id": "big", "quantity": 1000}
    specialist.post("batch/", [part | {"action": action} for action in ("expose", "route")])
    assert line.told(38, 151)[-1:] == line.ask("H", "11=big|55=AAA|54=1", 38, 151) == ["2000 2000"]
    cut = f"11=cut|41=big|21=1|55=AAA|54=1|60={now()}|40=1|38=1900"
    assert line.ask("G", cut, 150, 38, 151) == ["5 1900 1900"]


def test_a_replace_does_not_pretend_to_change_the_account_type(specialist, line):
    line.ask("D", fix_order("a", 1, 100, "19", "AAA", "1=A"))
    assert line.ask("G", fix_order("b", 1, 200, "19", "AAA", "41=a|1=P"), 35) == ["9"]
    assert line.ask("G", fix_order("c", 1, 200, "19", "AAA", "41=a|1=A"), 150) == ["5"]


def test_past_the_rate_limit_only_getting_out_is_taken(line, settings, monkeypatch):
    line.ask("D", fix_order("a"))
    settings.RATE_LIMIT = 1
    monkeypatch.setattr(allowance, "draw", lambda who, count: -count)
    for kind, body in (("D", fix_order("b")), ("H", "11=a|55=NNN|54=1")):
        assert line.ask(kind, body, 58)[0].startswith("Past the limit")
    assert line.ask("F", f"11=c|41=a|55=NNN|54=1|60={now()}", 150) == ["4"]
