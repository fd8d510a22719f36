"""QuickFIX, which checks each message against FIX 4.2's dictionary, as a broker's system."""

import ssl
import sys
from pathlib import Path

import pytest
import quickfix

from tests.support.clients import Fix, fix_fields, fix_order
from tests.support.cluster import Cluster
from tests.support.servers import certificate, eventually

SETTINGS = """
[DEFAULT]
ConnectionType=initiator
ReconnectInterval=1
StartTime=00:00:00
EndTime=00:00:00
NonStopSession=Y
DataDictionary={prefix}/share/quickfix/FIX42.xml
[SESSION]
BeginString=FIX.4.2
SenderCompID=ALFA
TargetCompID=ISLD
HeartBtInt=5
SocketConnectHost=127.0.0.1
SocketConnectPort={port}
"""


class Broker(quickfix.Application):
    def __init__(self, token):
        super().__init__()
        self.token, self.reports, self.rejects = token, [], []

    def onCreate(self, session):
        self.session = session

    def toAdmin(self, message, session):
        fields = fix_fields(message.toString().encode())
        if fields[35] == "A":
            message.setField(95, str(len(self.token)))
            message.setField(96, self.token)
        elif fields[35] == "3":
            self.rejects.append(fields)

    def fromApp(self, message, session):
        self.reports.append(fix_fields(message.toString().encode()))

    onLogon = onLogout = fromAdmin = toApp = lambda *arguments: None

    def buy(self, id):
        message = quickfix.Message()
        message.getHeader().setField(35, "D")
        for tag, value in fix_fields(fix_order(id).replace("|", "\x01").encode()).items():
            message.setField(tag, value)
        quickfix.Session.sendToTarget(message, self.session)


def test_it_trades_through_a_kill_of_everything_and_misses_nothing(tmp_path, services):
    ids = [f"q{number}" for number in range(150)]
    with Cluster(tmp_path, **services) as exchange:
        path = Path(tmp_path, "quickfix.cfg")
        path.write_text(SETTINGS.format(prefix=sys.prefix, port=exchange.fix_port))
        broker, store = Broker(exchange.accounts["alfa"]["token"]), quickfix.MemoryStoreFactory()
        initiator = quickfix.SocketInitiator(broker, store, quickfix.SessionSettings(str(path)))
        exchange.order("bravo", "offer", "sell", 100 * len(ids), "20.00")
        initiator.start()
        try:
            eventually(initiator.isLoggedOn)
            for number, id in enumerate(ids):
                broker.buy(id)
                if number == 40:
                    eventually(lambda: broker.reports)
                elif number == 100:
                    exchange.kill(*exchange.programs)
            exchange.start(*exchange.programs)
            eventually(lambda: len(broker.reports) >= 2 * len(ids))
        finally:
            initiator.stop(True)
        assert not broker.rejects
        told = [(report[11], report[39]) for report in broker.reports]
        assert told == [(id, status) for id in ids for status in "02"]
        assert exchange.get("alfa", "positions/")["results"][0]["bought"] == 100 * len(ids)


@pytest.mark.drill
def test_under_tls_a_dead_gateways_orders_are_cancelled(tmp_path, services):
    exchange, files = Cluster(tmp_path, **services), certificate(tmp_path, "localhost")
    exchange.programs["web"] += ["--fix-certificate", files[0], "--fix-key", files[1]]
    with exchange:
        exchange.sql("UPDATE gateway_fixsession SET cancel_on_disconnect = NOT is_drop_copy")
        fix = Fix(exchange, tls=ssl.create_default_context(cafile=files[0]))
        assert eventually(fix.log_on, ignoring=ConnectionRefusedError)[35] == "A"
        assert fix.order("a")[39] == "0"
        exchange.kill("web")
        eventually(lambda: exchange.sql("SELECT 1 FROM trading_order WHERE status = 'cancelled'"))
        fix.socket.close()
