"""Getting out is never throttled with getting in."""

import pytest

from matching.journal import runners
from matching.journal.backlog import backlog

CANCEL = {"type": "cancel", "symbol": "NNN", "id": "b"}


@pytest.fixture
def resting(alfa):
    for id in "abcd":
        alfa.order(id, quantity=300)


def statuses(alfa):
    order = {"type": "order", "symbol": "NNN", "id": "x", "side": "buy", "quantity": 100}
    calls = {
        "enter": ("post", "orders/", order),
        "raise": ("patch", "orders/c/", {"quantity": 400}),
        "reprice": ("patch", "orders/c/", {"quantity": 100, "price": "21"}),
        "mixed batch": ("post", "batch/", [CANCEL, order]),
        "cut": ("patch", "orders/c/", {"quantity": 100}),
        "cancel": ("delete", "orders/a/"),
        "batch of cancels": ("post", "batch/", [CANCEL]),
        "cancel all": ("post", "controls/cancel-all/", {}),
        "kill switch": ("post", "controls/kill-switch/", {}),
    }
    return {name: alfa.call(*call).status_code for name, call in calls.items()}


def refused(answers, code):
    assert all(status == code or status < 300 for status in answers.values())
    return [name for name, status in answers.items() if status == code]


def test_past_the_rate_limit(alfa, resting, settings, monkeypatch):
    monkeypatch.setattr("chxoffice.ui.api.allowance.time", type("Still", (), {"time": lambda: 0}))
    settings.RATE_LIMIT = 1
    alfa.get("orders/")
    assert refused(statuses(alfa), 429) == ["enter", "raise", "reprice", "mixed batch"]


def test_when_the_queue_is_full(alfa, resting, settings, monkeypatch):
    settings.ANSWER_WAIT_SECONDS = settings.MAX_BACKLOG = 0
    monkeypatch.setattr(runners, "wake", lambda partitions: None)
    monkeypatch.setattr(runners, "settle", lambda seconds: False)
    alfa.order("waits")
    backlog.__init__()
    assert refused(statuses(alfa), 503) == ["enter", "raise", "reprice", "mixed batch"]
