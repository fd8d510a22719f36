import asyncio

import pytest

from matching.gateway.stream import outbox
from matching.gateway.tail import Tail
from matching.trading.news import News


@pytest.mark.parametrize(("frames", "seconds"), [(20, 60), (2, 0.05)])
def test_a_client_that_takes_nothing_is_cut_by_size_or_by_time(monkeypatch, frames, seconds):
    monkeypatch.setattr(outbox, "STALL_SECONDS", seconds)

    async def serve():
        box = outbox.Outbox(lambda text: asyncio.Event().wait())
        sending = asyncio.create_task(box.run())
        for _ in range(frames):
            box.put("x" * 2**20)
        try:
            await asyncio.wait_for(box.watch(), 10)
        finally:
            sending.cancel()

    with pytest.raises(outbox.Stalled):
        asyncio.run(serve())


def test_a_client_that_has_left_is_still_listened_to():
    """The end of the outbox would end its connection, with its last commands unread."""

    async def gone(text):
        raise outbox.HUNG_UP[0]

    async def serve():
        box = outbox.Outbox(gone)
        sending = asyncio.create_task(box.run())
        box.put("x")
        await asyncio.wait_for(box.emptied.wait(), 10)
        return sending.cancel()

    assert asyncio.run(serve())


def test_news_after_a_gap_is_not_taken_for_the_whole_story():
    tail, heard = Tail(), []
    tail.positions, tail.events = [0], [0]
    tail.listeners.append(lambda partition, commit: heard.append(commit and commit.news.upto))
    for after, upto in ((0, 2), (0, 2), (3, 5), (2, 3), (5, 6)):
        tail.hear(News(0, after, upto, 0, []))
    assert heard == [2, None, 6]
    assert (tail.since(0, 2), len(tail.since(0, 5))) == (None, 1)
