import io
import json
import os
import pty
import subprocess
import sys
import tracemalloc
from datetime import timedelta

import pytest
from django.core.management import CommandError, call_command

from chxoffice.rulebook import filed
from matching.analysis import replay, used_ids
from matching.analysis.surveillance import READERS
from matching.analysis.surveillance.thresholds import Thresholds
from matching.analysis.surveillance.watch import Watch
from matching.engine import commands
from tests.bench import flow
from tests.matching.analysis import planted
from tests.matching.analysis.planted import CLOSE, HOUR, LOOK_ALIKES, Day
from tests.support.demo import ROOT

SEEDS = range(5)


@pytest.mark.parametrize("planter", LOOK_ALIKES)
def test_a_planted_pattern_raises_one_alert(planter):
    for seed in SEEDS:
        assert planted.alerts(planter, seed) == [(planted.kind(planter), "BAD")], seed


@pytest.mark.parametrize("planter", [each for some in LOOK_ALIKES.values() for each in some])
def test_its_look_alike_raises_none(planter):
    for seed in SEEDS:
        assert planted.alerts(planter, seed) == [], seed


def test_ordinary_flow_dealt_to_many_members_raises_none():
    day = Day()
    day.lines += [(n / 20, line) for n, line in enumerate(flow.commands(10_000, symbol="XYZ"))]
    assert planted.findings(planted.dealt(map(commands.read, day.commands()), 200)) == []


def hold_brothers(day, at):
    """The shape in the SEC's 2012 order: a sale of 1,000, and eleven bids of 2,600 in all."""
    ids = [day.order(at, "BAD", -1, 1000, -4)]
    sizes = [200] * 9 + [400] * 2
    bids = [day.order(at + n / 60, "BAD", 1, size, n // 3) for n, size in enumerate(sizes)]
    day.order(at + 0.3, "M1", 1, 1000, 4, tif="ioc")
    for id in bids:
        day.cancel(at + 0.8, "BAD", id)
    return ids + bids


def test_a_finding_names_its_orders_its_times_and_its_rule():
    day = Day()
    ids = [id for at in (60, 120, 180) for id in hold_brothers(day, at)]
    (found,) = day.findings()
    assert (found.orders, found.rule, found.times) == (ids, "MS 2", 3)
    assert found.starts - planted.MORNING == timedelta(seconds=60)
    assert found.ends - planted.MORNING == timedelta(seconds=180.8)
    assert found.why == (
        "3 times, BAD showed size on one side of XYZ, traded on the other, and withdrew the size "
        "within 10 seconds: 7,800 shares cancelled or moved away, against 3,000 traded."
    )
    assert day.findings(layering_times=4) == day.findings(layering_ratio=3) == []


def kinds(day):
    return [found.kind for found in day.findings()]


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("moves", "market", "cancelled", "shares"),
    [
        ({1: -80}, None, 30, 9000),
        ({1: -80}, None, 2, 9000),  # it is withdrawn only once
        ({1: -20, 2: -30, 3: -40}, None, 30, 9000),
        ({1: -80, 8: -10}, None, 30, 9000),
        ({1: -11}, None, 2, 9000),
        ({1: -80}, -5, 30, 9000),
        ({1: -30}, None, 30, None),
        ({1: -80, 1.1: -10}, None, 30, None),
        ({11: -80}, None, 30, None),
        ({1: -80}, -70, 30, None),
    ],
)
def test_layers_that_move_far_from_the_market_are_withdrawn(way, moves, market, cancelled, shares):
    day = Day()
    for at in (60, 120, 180):
        day.order(at - 3, "BAD", -way, 300, -5)
        ids = [day.order(at - 3, "BAD", way, 500, -10) for _ in range(6)]
        day.order(at, "M1", way, 300, 5, tif="ioc")
        for id in ids:
            for after, cents in moves.items():
                day.move(at + after, "BAD", id, way, cents)
            day.cancel(at + cancelled, "BAD", id)
        if market:  # its own quote on the other side comes after it
            day.cancel(at + 30, "BAD", day.order(at + 1.5, "BAD", -way, 300, -market))
    said = [found.why.partition(": ")[2] for found in day.findings()]
    assert said == (
        [f"{shares:,} shares cancelled or moved away, against 900 traded."] if shares else []
    )
    if cancelled > 10:
        assert day.findings(layering_away_points=200) == day.findings(layering_away_cents=99) == []


def test_layers_are_set_against_what_shows_of_a_reserve_order():
    day = Day(model="matching_system")
    day.order(1, "BAD", -1, 5000, -4, display=200)
    for at in (60, 120, 180):
        bids = [day.order(at, "BAD", 1, 600, n) for n in range(3)]
        day.order(at + 1, "M1", 1, 200, 4, tif="ioc")
        for id in bids:
            day.cancel(at + 2, "BAD", id)
    assert kinds(day) == ["layering"]


@pytest.mark.parametrize(
    ("fills", "cancels", "expected"), [(200, 0, 1), (0, 200, 1), (19, 200, 1), (20, 200, 0)]
)
def test_episodes_are_chance_only_among_many_fills_and_many_cancels(fills, cancels, expected):
    day = Day()
    for at in (60, 120, 180):
        hold_brothers(day, at)
    for number in range(fills):
        day.trade(HOUR + number, "M1", "BAD", 1, 100)
    for at in range(2 * HOUR, 2 * HOUR + cancels):
        day.cancel(at, "BAD", day.order(at, "BAD", 1, 500, -50))
    assert kinds(day) == ["layering"] * expected


def test_a_quoter_that_leans_one_way_and_withdraws_both_sides_is_not_layering():
    day = Day()
    for at in (60, 120, 180):
        sides = (1, 1000), (-1, 500)
        ids = [day.order(at, "BAD", way, size, -1 - n) for way, size in sides for n in range(3)]
        day.order(at + 1, "M1", 1, 100, 1, tif="ioc")
        for id in ids:
            day.cancel(at + 2, "BAD", id)
    assert kinds(day) == []


@pytest.mark.parametrize(("rests", "expected"), [(20, []), (0.5, ["quote_stuffing"])])
def test_to_renew_a_long_ladder_is_not_stuffing(rests, expected):
    day = Day()
    for at in range(60, 260, 20):
        for level in range(60):
            day.cancel(at + rests, "BAD", day.order(at, "BAD", 1, 100, -level))
        day.order(at + 12, "BAD", 1, 100, -90)
    assert kinds(day) == expected


def test_a_burst_is_set_beside_what_else_the_member_sent():
    day = Day()
    for at in [*range(100, CLOSE, 200), *(HOUR + 10 + n / 100 for n in range(250))]:
        day.cancel(at + 0.005, "BAD", day.order(at, "BAD", 1, 100, -30))
    assert [found.why for found in day.findings()] == [
        "In 1 burst of 3 seconds in all, BAD sent 500 orders, replaces and cancels in XYZ and had "
        "0 fills. At all other times that day it sent 216."
    ]


def ahead_of_a_customer():
    """At ten seconds, BAD buys 1,000 at 49.95, where it holds the agency order "c"."""
    day = Day()
    day.order(1, "BAD", 1, 1000, -5)
    terms = {"side": "buy", "quantity": 1000, "price": "49.95", "capacity": "agency"}
    day.add(2, "order", member="BAD", id="c", **terms)
    day.order(10, "M1", -1, 1000, 5, tif="ioc")
    return day


@pytest.mark.parametrize(
    ("cancelled", "crossed", "quantity", "price", "unfilled"),
    [
        (11, 12, 1000, "49.95", []),
        (11, 12, 400, "49.94", ["600"]),
        (11, 12, 1000, "49.96", ["1,000"]),
        (11, 71, 1000, "49.95", ["1,000"]),
        (71, 12, 1000, "49.95", ["1,000"]),
    ],
)
def test_a_cross_fills_a_withdrawn_customer(cancelled, crossed, quantity, price, unfilled):
    day = ahead_of_a_customer()
    day.cancel(cancelled, "BAD", "c")
    day.add(
        crossed, "cross", member="BAD", id="x", quantity=quantity, price=price, own_account=True
    )
    assert [found.why.split("did not fill ")[1].split()[0] for found in day.findings()] == unfilled


@pytest.mark.parametrize(("entered", "expected"), [(12, []), (3, ["trading_ahead"])])
def test_only_an_order_entered_afresh_fills_a_withdrawn_customer(entered, expected):
    day = ahead_of_a_customer()
    day.cancel(11, "BAD", "c")
    day.order(entered, "BAD", 1, 1000, -5, capacity="agency")
    day.order(13, "M1", -1, 1000, 5)
    assert kinds(day) == expected


@pytest.mark.parametrize(
    ("cancelled", "ending"), [(12, ", which was withdrawn within 2 seconds."), (71, ".")]
)
def test_the_sentence_has_the_limit_as_it_was_and_a_cancel(cancelled, ending):
    day = ahead_of_a_customer()
    day.move(11, "BAD", "c", 1, -20)
    day.cancel(cancelled, "BAD", "c")
    assert [found.why for found in day.findings()] == [
        "Once, BAD traded XYZ for itself ahead of a customer, and did not fill 1,000 shares for "
        "customers here within 60 seconds: it bought at $49.95 while it held an order to buy at "
        f"$49.95{ending}"
    ]


def test_two_trades_can_mark_the_close():
    day = Day().background()
    for number in (1, 2):
        day.trade(CLOSE - 30 + number, "M1", "BAD", 1, 2000, 15 * number)
    assert kinds(day) == ["marking_the_close"]


def test_size_that_nobody_sees_is_no_layering():
    day = Day(model="matching_system")
    for at in (60, 120, 180):
        day.order(at, "BAD", -1, 100, -4)
        bids = [day.order(at, "BAD", 1, 1000, n, display=0) for n in range(3)]
        day.order(at + 1, "M1", 1, 100, 4, tif="ioc")
        day.lines += [
            (at + 2, {"type": "cancel", "symbol": "XYZ", "member": "BAD", "id": id}) for id in bids
        ]
    assert day.findings() == []
    for _, line in day.lines:
        line.pop("display", None)
    assert [found.kind for found in day.findings()] == ["layering"]


@pytest.mark.parametrize(("account_type", "expected"), [("P", ["wash_trades"]), ("I", [])])
def test_with_a_specialist_the_account_type_says_whose_order_it_is(account_type, expected):
    day = Day(model="specialist", specialist="SPEC")
    day.add(1, "print", price="50.00", quantity=100)
    for at in (60, 120, 180):
        day.order(at, "BAD", -1, 100, 0, account_type=account_type)
        day.order(at, "BAD", 1, 100, 0, account_type="E")
    assert [found.kind for found in day.findings()] == expected


def test_each_day_stands_alone():
    day = Day()
    for start, times in [(0, 2), (24 * HOUR, 2), (48 * HOUR, 3)]:
        day.add(start, "open")
        for number in range(times):
            hold_brothers(day, start + 60 * (1 + number))
    assert [(str(found.day), found.times) for found in day.findings()] == [("2026-12-23", 3)]


def test_a_day_that_may_go_on_is_not_judged_early():
    day = Day()
    for number in range(5):
        day.trade(CLOSE - 100 + number, "M1", "BAD", 1, 500, 5 * number)
    day.order(CLOSE - 90, "BAD", 1, 100, 30)
    day.order(CLOSE - 89, "BAD", 1, 100, 30, capacity="agency")
    day.order(CLOSE - 88, "M1", -1, 100, -30)
    watch, limits = None, Thresholds.read(filed.parameters())
    for command, exchange in replay.run(map(commands.read, day.commands()), {}):
        session = exchange.session
        watch = watch or Watch(session, [reader(session, limits) for reader in READERS.values()])
        watch.read(command)
    assert watch.findings(final=False) == []
    assert [found.kind for found in day.findings()] == ["marking_the_close", "trading_ahead"]


def test_an_early_close_is_the_close():
    day = Day()
    for number in range(5):
        day.trade(3 * HOUR - 100 + number, "M1", "BAD", 1, 500, 5 * number)
    assert day.findings() == []
    day.lines.insert(0, (0, {"type": "day", "date": "2026-12-21", "early_close": "12:00:00"}))
    assert "before the 12:00 close, BAD bought 2,500" in day.findings()[0].why


@pytest.mark.parametrize(("stays", "expected"), [(1, ["tip_off"]), (30, [])])
def test_a_quote_that_comes_and_goes_with_preferred_orders(stays, expected):
    day = Day(model="dpm", dpm="BAD", round_lot=1)
    day.order(1, "M1", -1, 500, 0)
    for at in (60, 120):
        quote = day.order(at, "BAD", -1, 100, 0)
        day.order(at + 0.5, "M2", 1, 10, 0, capacity="agency", preferred="BAD")
        day.cancel(at + stays, "BAD", quote)
    assert [found.kind for found in day.findings()] == expected


def test_commands_without_times_have_no_rate():
    day = Day()
    planted.quote_stuffing(day)
    undated = [{n: v for n, v in line.items() if n != "at"} for line in day.commands()]
    assert planted.findings(map(commands.read, undated)) == []


def written(folder, day):
    path = folder / "day [1].jsonl"
    path.write_text("".join(json.dumps(line) + "\n" for line in day.commands()))
    return path


@pytest.fixture
def file(tmp_path):
    planted.layering(day := Day(1), times=3)
    return written(tmp_path, day)


def surveil(*arguments):
    call_command("surveil", *map(str, arguments), stdout=(out := io.StringIO()))
    return [json.loads(line) for line in out.getvalue().splitlines()]


def test_the_command_needs_no_database_and_shows_progress_on_a_terminal(file, tmp_path):
    screen, terminal = pty.openpty()
    result = subprocess.run(
        [sys.executable, ROOT / "manage.py", "surveil", file],
        cwd=tmp_path,
        env={"TERM": "xterm"},
        stdout=subprocess.PIPE,
        stderr=terminal,
        check=True,
    )
    drawn = os.read(screen, 10_000).decode()
    os.close(screen), os.close(terminal)
    line = json.loads(result.stdout)
    assert list(line) == ["kind", "member", "symbol", "starts", "ends", "orders", "why", "rule"]
    assert line["starts"].endswith("-06:00")
    assert "day [1].jsonl" in drawn
    assert list(tmp_path.iterdir()) == [file]


def test_a_threshold_can_be_set_and_a_bad_one_is_named(file):
    assert len(surveil(file, file)) == 2
    assert surveil(file, "--set", "layering_times=4") == []
    assert surveil(file, "--set", "close_time=09:01") == []
    with pytest.raises(CommandError, match="--set layering_times: "):
        surveil(file, "--set", "layering_times=0")


def test_orders_that_never_reached_the_book_are_counted(tmp_path):
    day = Day()
    day.order(1, "A", 1, 100, 0)
    day.order(2, "A", 1, 150, 0)
    day.order(3, "A", 1, 100, 0, symbol="ABC")
    day.order(4, "A", 1, 100, 0, symbol="ABC")
    call_command("surveil", path := str(written(tmp_path, day)), stderr=(said := io.StringIO()))
    assert said.getvalue() == (
        f"{path}: Not looked at, 3 rejected orders: 2 unknown_symbol, 1 not_round_lot.\n"
    )


def test_ids_on_disk_are_still_refused_twice(monkeypatch):
    monkeypatch.setattr(used_ids, "MOST_IN_MEMORY", 3)
    day = Day()
    for at, member, id in [
        *((1, "A", n) for n in "01234"),
        (2, "A", "1"),
        (2, "B", "1"),
        (24 * HOUR, "A", "1"),
    ]:
        day.add(at, "open")
        day.add(at, "order", member=member, id=id, side="buy", quantity=100, price="1.00")
    steps = used_ids.spilling(replay.run(map(commands.read, day.commands()), {}))
    answers = [x.session.events[-1].kind for c, x in steps if c.type == "order"]
    assert answers == [*["accepted"] * 5, "rejected", "accepted", "accepted"]


def test_memory_does_not_follow_the_days_length(tmp_path, monkeypatch):
    monkeypatch.setattr(used_ids, "MOST_IN_MEMORY", 500)

    def peak(minutes):
        day = Day()
        for second in range(0, minutes * 60, 3):
            day.trade(second, "A", "B", 1, 100, capacity="agency" if second % 2 else "professional")
            day.cancel(second + 1, "A", day.order(second, "A", 1, 900, -5))
        path = written(tmp_path, day)
        tracemalloc.start()
        surveil(path)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(1)
    assert peak(120) < 1.3 * peak(20)
