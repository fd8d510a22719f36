from matching.analysis import replay, wording
from matching.engine import commands
from tests.matching.analysis.planted import Day


def test_a_long_sweep_is_told_with_its_last_trade():
    day = Day()
    for cents in range(10):
        day.order(1, "M1", -1, 100, -cents)
    day.order(2, "BAD", 1, 1000, 9)
    *_, (command, exchange) = replay.run(map(commands.read, day.commands()), {})
    said = wording.of_step(command, exchange.session.events, None, sees_all=False)
    trades = [f"100 trade at 50.0{cents}." for cents in range(10)]
    assert said[1:] == [*trades[:3], "4 more, and then:", *trades[7:]]
