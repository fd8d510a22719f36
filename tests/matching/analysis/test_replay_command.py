import json
import subprocess
import sys

import pytest
from django.core.management import CommandError

from tests.support.demo import ROOT

HEAD = [
    {"type": "security", "symbol": "X", "model": "ebook", "listing_market": "NASDAQ"},
    {"type": "open", "symbol": "X"},
    {"type": "quote", "symbol": "X", "bid": "1.10", "ask": "1.15"},
]
ORDER = {"type": "order", "symbol": "X", "member": "A", "id": "é", "side": "buy", "quantity": 100}
BOOK = {"type": "book", "symbol": "X"}


def text(*commands):
    lines = (c if isinstance(c, str) else json.dumps(c, ensure_ascii=False) for c in commands)
    return "".join(f"{line}\n" for line in lines)


def test_it_needs_no_database_and_reads_numbers_exactly(tmp_path):
    result = subprocess.run(
        [sys.executable, ROOT / "manage.py", "replay", "-"],
        input=text(*HEAD, ORDER | {"price": 1.15}, BOOK).encode(),
        cwd=tmp_path,
        env={},
        capture_output=True,
    )
    book = {"event": "book", "seq": 5, "symbol": "X", "bids": [["1.15", 100]], "asks": []}
    assert json.loads(result.stdout.splitlines()[-1]) == book
    assert not list(tmp_path.iterdir())


def test_each_file_starts_from_an_empty_exchange(replay):
    events = replay(text(*HEAD, ORDER | {"price": "1.15"}), times=2)
    assert [(event["event"], event["seq"]) for event in events] == [("accepted", 4)] * 2


def test_an_override_outranks_the_files_own_rules(replay):
    rules = {"type": "rules", "set": {"protect_unlisted": False}}
    content = text(*HEAD, rules, ORDER | {"price": "1.15"})
    assert replay(content, "--set", "protect_unlisted=true")[-1]["reason"] == "locks_market"
    assert replay(content, "--set", "close_time=08:00")[-1]["reason"] == "closed"


@pytest.mark.parametrize("setting", ["nonsense=1", "close_time=25:00", "protect_unlisted=1", "x"])
def test_a_bad_override_is_named(replay, setting):
    with pytest.raises(CommandError, match=setting.split("=")[0]):
        replay("", "--set", setting)


def test_undated_commands_belong_to_the_first_dated_ones_day(replay):
    order = ORDER | {"price": "1.11", "at": "2005-03-01T08:31:00-06:00"}
    assert [event["event"] for event in replay(text(*HEAD, order))] == ["accepted"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(replay, encoding):
    content = text(*HEAD, "", ORDER | {"price": "1.11"})
    assert replay(content.replace("\n", "\r\n").encode(encoding)) == replay(content)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("{", "Not valid JSON"),
        ("[" * 5000, "Not valid JSON"),
        ("[]", "Expected a JSON object"),
        ({"type": "bid"}, "type: Expected one of"),
        (ORDER | {"quantity": 1.5}, "quantity: Expected a whole number"),
        (ORDER | {"price": float("nan")}, "price: Expected a decimal number"),
        (ORDER | {"price": "1.0000001"}, "price: Expected at most 6"),
        (ORDER | {"prise": "1"}, "prise: No such field"),
        (ORDER | {"at": "2026-12-21T09:00:00"}, "at: "),
        (ORDER | {"at": "9999-12-31T23:00:00Z"}, "at: Expected a year"),
        ({"type": "cancel", "symbol": "X", "member": "A"}, "id: Required"),
        ({"type": "rules", "set": {"close_time": "noon"}}, "close_time: Expected a time"),
        ("x" * 70_000, "Longer than"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_malformed_line_stops_the_run_and_is_named(replay, line, message):
    with pytest.raises(CommandError, match=f"day.jsonl, line 4: {message}"):
        replay(text(*HEAD, line, BOOK))


def test_a_file_cannot_go_back_a_day(replay):
    days = [BOOK | {"at": f"2026-12-{day}T15:00:00Z"} for day in (22, 21)]
    with pytest.raises(CommandError, match="line 5: at: The file goes back"):
        replay(text(*HEAD, *days))
