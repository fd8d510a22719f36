"""The session layer alone: messages and the time go in, and messages come out."""

import random
from datetime import UTC, datetime, timedelta

import pytest

from matching.gateway.fix import codec, session
from matching.gateway.fix.session import Session, State
from tests.support.clients import fix_fields, fix_message, fix_order

NOW, STAMP = datetime(2026, 12, 21, 15, tzinfo=UTC), "20261221-15:00:00"
AGAIN = f"43=Y|122={STAMP}"
LOGON = "98=0|108=30"


def message(kind, number, body="", **header):
    return codec.parse(fix_message(kind, number, body, **{"at": STAMP} | header))


class Line:
    def __init__(self, next_in=1, next_out=1, logon=1):
        self.fix, self.stored = Session("ISLD", "ALFA", next_in, next_out, NOW), []
        self.fix.log_on(message("A", logon, LOGON))

    def said(self, *tags):
        """Each new message's type, with these of its fields."""
        sent, self.fix.outbox = self.fix.outbox, []
        self.stored += sent
        return [picked(raw, tags) for raw in sent]

    def hear(self, kind, number, body="", *tags, **header):
        self.said()
        self.fix.receive(message(kind, number, body, **header))
        return self.said(*tags)

    def after(self, seconds):
        self.said()
        self.fix.now = NOW + timedelta(seconds=seconds)
        self.fix.keep_time()
        return self.said()

    @property
    def orders(self):
        return [each.get("11") for each in self.fix.delivered]


def picked(raw, tags):
    fields = fix_fields(raw)
    return " ".join(fields[tag] for tag in (35, *tags) if tag in fields)


def test_a_reset_that_does_not_start_at_one_is_not_confirmed():
    fix = Session("ISLD", "ALFA", 5, 9, NOW)
    fix.log_on(message("A", 5, f"{LOGON}|141=Y"))
    assert [picked(raw, [141]) for raw in fix.outbox] == ["5"]


def test_a_gap_is_asked_for_once_and_what_came_early_waits_its_turn():
    line = Line()
    assert line.hear("D", 4, fix_order("c"), 7, 16) == ["2 2 0"]
    assert line.hear("D", 5, fix_order("d")) == line.orders == []
    line.hear("D", 2, f"{AGAIN}|{fix_order('a')}")
    line.hear("4", 3, f"{AGAIN}|123=Y|36=4")
    assert line.hear("D", 4, f"{AGAIN}|{fix_order('c')}") == []
    assert (line.orders, line.fix.next_in) == (["a", "c", "d"], 6)


def test_with_a_gap_on_each_side_it_answers_theirs_and_asks_once():
    line = Line(next_in=3, next_out=8, logon=6)
    assert line.said(34, 7) == ["A 8", "2 9 3"]
    assert line.hear("2", 7, "7=5|16=0") == []
    assert list(line.fix.resends) == [range(5, 10)]


def test_a_gap_fill_carries_the_first_number_that_it_stands_for():
    line = Line()
    for kind in "08008":
        line.fix.send(kind, "11=a\x01" * (kind == "8"))
    line.said()
    again = line.fix.resent(range(1, 7), map(codec.parse, line.stored))
    assert [picked(raw, (34, 43, 36, 11)) for raw in again] == [
        *("4 1 Y 3", "8 3 Y a", "4 4 Y 6", "8 6 Y a")
    ]


def test_a_low_number_ends_the_session_unless_it_is_a_duplicate():
    line = Line()
    line.hear("D", 2, fix_order("a", at=STAMP))
    assert line.hear("D", 2, f"{AGAIN}|{fix_order('a')}") == []
    assert line.hear("D", 2, fix_order("b"), 58) == [
        "5 MsgSeqNum too low, expecting 3 but received 2"
    ]
    assert line.orders == ["a"]


@pytest.mark.parametrize(
    ("kind", "body", "answer"),
    [
        ("D", fix_order("a", at=STAMP).replace("55=NNN|", ""), "3 55 1"),
        ("D", fix_order("a", more="999=x", at=STAMP), "3 999 0"),
        ("D", fix_order("a", more="112=x", at=STAMP), "3 112 2"),
        ("D", fix_order("a", more="58=", at=STAMP), "3 58 4"),
        ("D", fix_order("a", side="X", at=STAMP), "3 54 5"),
        ("D", fix_order("a", quantity="1e3", at=STAMP), "3 38 6"),
        ("D", fix_order("a", more="38=200", at=STAMP), "3 38"),
        ("D", f"43=Y|{fix_order('a', at=STAMP)}", "3 122 1"),
        ("*", "", "3 11"),
    ],
)
def test_a_faulty_message_is_rejected_by_tag_and_uses_up_its_number(kind, body, answer):
    line = Line()
    line.hear("D", 2, fix_order("sound"))
    assert line.hear(kind, 3, body, 371, 373) == [answer]
    assert (line.orders, line.fix.next_in, line.fix.state) == (["sound"], 4, State.ON)


@pytest.mark.parametrize("header", [{"sender": "BRVO"}, {"at": "20261221-15:02:01"}])
def test_another_sender_or_a_wrong_clock_is_logged_out(header):
    line = Line()
    assert (line.hear("D", 2, fix_order("a", at=STAMP), **header), line.orders) == (["3", "5"], [])
    assert session.logon_fault(message("A", 1, LOGON, target="NYSE"), "ISLD", NOW)


def test_silence_gets_a_heartbeat_a_test_request_and_a_hang_up():
    line = Line()
    assert [line.after(seconds) for seconds in (29, 30, 36, 71)] == [[], ["0"], ["1"], []]
    assert not line.fix.is_closed
    line.after(72)
    assert line.fix.is_closed


def test_a_data_field_may_hold_the_separator_and_a_checksum():
    raw = fix_message("A", 1, f"{LOGON}|95=10|96=a|10=000|b")
    assert codec.Framer().feed(raw + raw) == [raw, raw]
    assert codec.parse(raw).get("96") == "a\x0110=000\x01b"


def test_a_message_past_the_limit_is_refused_from_its_head():
    with pytest.raises(codec.TooLong):
        codec.Framer().feed(b"8=FIX.4.2\x019=20000\x0135=")


def damaged(rng, raw):
    data = bytearray(raw)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data))
        junk = rng.choice([b"\x01", b"=", b"-", b"9" * 30, b"\x0195=3\x0196=", rng.randbytes(2)])
        data[at : at + rng.choice([0, 1, 8])] = junk
    return bytes(data)


@pytest.mark.parametrize("seed", range(4))
def test_garbage_never_raises_and_whatever_is_said_is_sound(seed):
    """Half of it has its length and checksum put right, and so reaches the session."""
    rng, reached = random.Random(seed), 0
    bodies = {
        "D": fix_order("a", at=STAMP),
        "1": "112=x",
        "2": "7=1|16=0",
        "4": "36=9|123=Y",
        "A": LOGON,
    }
    for _ in range(300):
        line, framer = Line(), codec.Framer()
        for kind in rng.choices(list(bodies), k=20):
            raw = fix_message(
                kind, line.fix.next_in + rng.choice([0, 0, 2]), bodies[kind], at=STAMP
            )
            inner = damaged(rng, raw[raw.index(b"35=") : -7]).decode(errors="surrogateescape")
            data = rng.choice([damaged(rng, raw), codec.frame(inner)])
            cut = rng.randrange(len(data))
            try:
                framed = framer.feed(data[:cut]) + framer.feed(data[cut:])
            except codec.TooLong:
                break
            for parsed in filter(None, map(codec.parse, framed)):
                line.fix.receive(parsed)
                reached += 1
        sent = [codec.parse(raw).number("34") for raw in line.fix.outbox]
        assert sent == list(range(1, line.fix.next_out))
    assert reached > 300
