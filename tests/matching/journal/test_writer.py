import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import pytest
from django.db import DatabaseError, DataError, InternalError, OperationalError, connection

from matching.engine.models.ebook import ElectronicBook
from matching.journal import history, runners, writer
from matching.journal.models import Record, Snapshot
from matching.trading import store
from matching.trading.models import Order, Trade


def restart():
    runners._writers.clear()


@pytest.fixture
def asleep(monkeypatch, settings):
    """No writer wakes, as when the worker is down. Calling it brings them back."""
    settings.ANSWER_WAIT_SECONDS = 0.01
    monkeypatch.setattr(runners, "wake", lambda partitions: None)
    return monkeypatch.undo


def test_a_command_is_stored_before_it_runs(office, alfa, asleep):
    assert alfa.order("b").json()["status"] == "pending"
    assert alfa.call("get", "orders/b/").status_code == 202
    assert alfa.call("patch", "orders/b/", {"quantity": 200}).status_code == 202
    asleep()
    runners.wake_due_writers()
    assert alfa.get("orders/b/")["open"] == 200
    office.verify()


def test_an_order_received_before_the_close_trades_however_late_it_runs(office, bravo, asleep):
    office.api("alfa").order("b", quantity=300)
    bravo.order("s", "sell")
    office.set_clock("2026-12-23 08:00", sweep=False)
    asleep()
    runners.wake_due_writers()
    events = office.api("alfa").get("events/")["results"]
    assert [(event["event"], event["at"][:16]) for event in events] == [
        ("accepted", "2026-12-21T09:00"),
        ("trade", "2026-12-21T09:00"),
        ("cancelled", "2026-12-21T15:30"),
    ]
    office.verify()


@pytest.mark.parametrize("damage", [None, b"junk"])
def test_a_restart_keeps_queue_places(office, alfa, bravo, monkeypatch, damage):
    monkeypatch.setattr(writer, "SNAPSHOT_EVERY", 2)
    restart()
    for id in "abc":
        alfa.order(id)
    alfa.call("patch", "orders/a/", {"quantity": 200})
    assert Snapshot.objects.count() > 1
    if damage:
        Snapshot.objects.update(data=damage)
    restart()
    bravo.order("s", "sell", 300)
    assert [trade["order"] for trade in alfa.get("trades/")["results"]] == ["a", "c", "b"]
    office.verify()


def test_a_command_that_raises_is_rejected_and_leaves_no_trace(office, alfa, bravo, monkeypatch):
    execute = ElectronicBook.execute

    def fail_halfway(self, order, fills, rule):
        execute(self, order, fills, rule)
        assert order.id != "poison"

    bravo.order("s", "sell", 300)
    monkeypatch.setattr(ElectronicBook, "execute", fail_halfway)
    terms = {"type": "order", "symbol": "NNN", "side": "buy", "quantity": 100, "price": "20"}
    results = alfa.post("batch/", [terms | {"id": id} for id in ("a", "poison", "b")])["results"]
    assert [result["status"] for result in results] == ["filled", "rejected", "filled"]
    assert results[1]["reason"] == "system_error"
    assert office.book() == ([], [["20.00", 100]])
    monkeypatch.undo()
    office.verify()


@pytest.mark.parametrize("error", [OperationalError, InternalError, DataError, KeyError])
def test_a_failed_commit_blames_no_command_and_reloads_the_books(
    office, alfa, bravo, settings, error
):
    bravo.order("s", "sell", 300)
    settings.ANSWER_WAIT_SECONDS = 0.01

    def fail(*arguments):
        raise error("the commit failed")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(store, "store", fail)
        assert alfa.order("b").status_code == 202
    assert alfa.order("b").json()["status"] == "filled"
    assert office.book() == ([], [["20.00", 200]])
    office.verify()


def test_a_writer_frozen_inside_its_commit_loses_no_cancel(office, alfa, asleep, monkeypatch):
    """`make drill` does this to a real worker for 33 seconds. SQLite has no such limit."""
    alfa.order("b")
    runners.step(0)
    alfa.call("delete", "orders/b/")
    stored, limited = store.store, connection.vendor == "postgresql"

    def freeze(*arguments):
        if limited:
            connection.cursor().execute("SET LOCAL idle_in_transaction_session_timeout = 20")
            time.sleep(0.3)
        return stored(*arguments)

    with monkeypatch.context() as patch, pytest.raises(DatabaseError) if limited else nullcontext():
        patch.setattr(store, "store", freeze)
        runners.step(0)
    connection.close()
    runners.step(0)
    assert alfa.get("orders/b/")["status"] == "cancelled"
    assert not Record.objects.filter(faulty=True).exists()


def test_an_order_that_misses_its_day_is_closed_and_market_data_still_runs(office, alfa, asleep):
    alfa.order("late")
    office.api("feed").call(
        "post", "batch/", [{"type": "halt", "symbol": "AAA"}], **{"Idempotency-Key": "k"}
    )
    waiting = list(Record.objects.filter(seq=None))
    Record.objects.filter(seq=None).delete()  # as if their transactions had yet to commit
    office.set_clock("2026-12-22 00:00:01", sweep=False)
    while runners.step(0):
        pass
    Record.objects.bulk_create(waiting)
    runners.step(0)
    assert alfa.get("events/")["results"][-1]["reason"] == "closed"
    assert alfa.get("securities/AAA/")["status"] == "halted"
    office.verify()


def test_a_stalled_writer_is_fenced_off(office, alfa, bravo, asleep, monkeypatch):
    alfa.order("b")
    bravo.order("s", "sell")
    stalled, restore = writer.Writer(0), history.restore

    def overtake_meanwhile(*arguments):
        exchange = restore(*arguments)
        runners.step(0)
        return exchange

    monkeypatch.setattr(history, "restore", overtake_meanwhile)
    stalled.step()
    assert (stalled.commits, Trade.objects.count()) == (0, 1)
    office.verify()


def test_twin_requests_enter_one_order(office, alfa):
    together = threading.Barrier(6)

    def send(_):
        together.wait()
        try:
            return type(alfa)(alfa.token).order("once").status_code
        finally:
            connection.close()

    with ThreadPoolExecutor(6) as pool:
        assert sorted(pool.map(send, range(6))) == [200] * 5 + [201]
    assert Order.objects.count() == Record.objects.filter(type="order").count() == 1


def test_a_repeated_sweep_does_nothing(office, alfa):
    alfa.order("b")
    office.set_clock("2026-12-21 15:30")
    count = Record.objects.count()
    runners.wake_due_writers()
    assert Record.objects.count() == count
    assert alfa.get("orders/b/")["reason"] == "end_of_day"
