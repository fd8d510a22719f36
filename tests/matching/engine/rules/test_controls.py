from tests.matching.engine.harness import Pit


def controlled(**controls):
    pit = Pit()
    pit.send("member", member="ALFA", **controls)
    return pit


def test_limits_on_size_and_value():
    pit = controlled(max_quantity=500, max_value=4000)
    assert pit.buy("a", 600, "1.00") == ["rejected a size_limit"]
    assert pit.buy("b", 400, "10.01") == ["rejected b value_limit"]
    assert pit.buy("c", 400, "10.00") == pit.sell("other", 600, "11.00") == []
    assert pit.replace("c", quantity=500) == ["rejected c value_limit"]


def test_an_order_stops_at_its_firms_own():
    pit = controlled(prevent_self_trade=True)
    for id, member in (("first", "BRVO"), ("own", "ALFA"), ("behind", "BRVO")):
        pit.sell(id, 100, "10.00", member=member)
    assert pit.buy("k", 200, "10.00", tif="fok") == ["cancelled k 200 fok"]
    assert pit.buy("b", 300, "10.00") == ["trade 100@10.00 b/first", "cancelled b 200 self_trade"]
    assert pit.book() == "| 200@10.00"


def test_cancel_all_and_the_kill_switch():
    pit = Pit()
    pit.buy("a", 100, "9.00")
    pit.sell("s", 100, "11.00")
    assert pit.send("cancel_all", member="ALFA") == ["cancelled a 100 requested"]
    assert pit.send("member", member="BRVO", blocked=True) == ["cancelled s 100 kill_switch"]
    assert pit.sell("t", 100, "11.00") == ["rejected t kill_switch"]
