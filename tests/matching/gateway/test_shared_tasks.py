"""The tasks that all of a gateway's connections depend on."""

import asyncio

from django.db import OperationalError

from matching.engine import commands
from matching.gateway import threads
from matching.gateway.answers import Answers
from matching.gateway.hub import Hub
from matching.gateway.tail import Tail
from matching.journal.intake import Receipt
from matching.journal.models import Record


def test_a_reused_id_is_answered_while_the_database_is_away(monkeypatch):
    async def away(*arguments):
        raise OperationalError

    async def serve():
        answers = Answers(Tail())
        order = commands.Order(symbol="NNN", member="ALFA", id="a", side="buy", quantity=100)
        threads.spawn(answers.run())
        receipt = Receipt(order, Record(pk=1), repeated=True, conflicts=True)
        return await asyncio.wait_for(answers.of([receipt], [], patient=False), 10)

    monkeypatch.setattr(threads, "read", away)
    assert [outcome.status for outcome in asyncio.run(serve())] == ["pending"]


def test_one_that_fails_starts_again(monkeypatch):
    divisors = [1, 0]

    async def work():
        divmod(1, divisors.pop())

    async def serve():
        await threads.keep_running(work)

    monkeypatch.setattr(threads, "RETRY_SECONDS", 0)
    asyncio.run(serve())
    assert not divisors


def test_websockets_cannot_crowd_out_fix(settings):
    settings.MAX_STREAMS, hub = 1, Hub()
    hub.ready.set()
    with hub.connected("stream", print):
        assert [asyncio.run(hub.admits(each)) for each in ("stream", "fix")] == [False, True]
