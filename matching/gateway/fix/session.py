"""FIX's session layer. Like the engine it is pure: it is given messages and the time.

What it has to say collects in `outbox`, and what it has for the application in `delivered`. Its
owner stores both, with the two sequence numbers, before anything is sent.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from enum import Enum, auto

from matching.gateway.fix import codec, dictionary
from matching.gateway.fix.codec import Message
from matching.gateway.fix.dictionary import Fault

HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, REJECT, SEQUENCE_RESET, LOGOUT, LOGON = "012345A"
NOT_RESENT = {HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, SEQUENCE_RESET, LOGOUT, LOGON}
MOST_SKEW = timedelta(minutes=2)
LOGOUT_WAIT = timedelta(seconds=2)
LONGEST_HEARTBEAT = 3600  # seconds
MOST_EARLY = 2000  # messages kept from beyond a gap. Others come again with what is missing
MOST_RESENDS = 20  # that are waiting
REVERSED = {"115": "128", "116": "129", "144": "145"}  # routing tags, and the other way about
REVERSED |= {back: there for there, back in REVERSED.items()}
BAD_TIME = Fault("SendingTime accuracy problem", 10)


class State(Enum):
    NEW = auto()
    ON = auto()
    ASKED_TO_LEAVE = auto()  # its Logout is answered once what it is owed has been sent
    LEAVING = auto()  # ours is sent
    CLOSED = auto()


def logon_fault(message: Message | None, ours: str, now: datetime) -> str:
    """Why a connection's first message gets no answer at all, if it does not."""
    if message is None or message.type != LOGON:
        return "The first message was not a sound Logon."
    if message.get("8") != codec.BEGIN or message.get("56") != ours:
        return f"A Logon must have BeginString {codec.BEGIN} and TargetCompID {ours}."
    if fault := dictionary.fault(message):
        return f"In the Logon, tag {fault.tag}: {fault.text}."
    return "The Logon's SendingTime was over two minutes out." if _is_skewed(message, now) else ""


def terms_fault(logon: Message) -> str:
    """Why a Logon gets a Logout, whatever the session's numbers are."""
    if logon.is_flagged("141") and logon.number("34") != 1:
        return "With ResetSeqNumFlag, give MsgSeqNum 1"
    if not 0 < (logon.number("108") or 0) <= LONGEST_HEARTBEAT or logon.get("98") != "0":
        return f"Give EncryptMethod 0, and a HeartBtInt from 1 to {LONGEST_HEARTBEAT}"
    return ""


def _is_skewed(message: Message, now: datetime) -> bool:
    sent = codec.read_time(message.get("52", ""))
    return sent is not None and abs(sent - now) > MOST_SKEW


class Session:
    def __init__(self, ours: str, theirs: str, next_in: int, next_out: int, now: datetime) -> None:
        self.ours, self.theirs, self.next_in, self.next_out = ours, theirs, next_in, next_out
        self.state, self.problem, self.interval = State.NEW, "", timedelta()
        self.outbox: list[bytes] = []
        self.delivered: list[Message] = []
        self.resends: deque[range] = deque()  # of our numbers, which its owner has stored
        self.now = self.heard_at = self._sent_at = self._asked_at = now
        self._early: dict[int, Message | None] = {}  # None: it has been acted on
        self._asked_upto = 0
        self._is_testing = False

    @property
    def is_closed(self) -> bool:
        return self.state == State.CLOSED

    # Sending

    def send(self, kind: str, body: str = "", header: str = "") -> None:
        self.outbox.append(self._frame(kind, self.next_out, header + body))
        self.next_out, self._sent_at = self.next_out + 1, self.now

    def _frame(self, kind: str, number: int, rest: str) -> bytes:
        head = f"35={kind}\x0149={self.ours}\x0156={self.theirs}\x0134={number}\x01"
        return codec.frame(f"{head}52={codec.stamp(self.now)}\x01{rest}")

    def answer(self, message: Message, kind: str, pairs: Iterable[tuple[str, object]]) -> None:
        """A Reject of either kind, routed back the way that the message came."""
        route = codec.join((back, message.get(there)) for there, back in REVERSED.items())
        about = ("45", message.number("34") or 0), ("372", message.type)
        self.send(kind, codec.join([*about, *pairs]), route)

    def _reject(self, message: Message, fault: Fault) -> None:
        self.answer(
            message, REJECT, [("371", fault.tag), ("373", fault.reason), ("58", fault.text)]
        )

    def log_out(self, text: str = "") -> None:
        if self.state in (State.LEAVING, State.CLOSED):
            return
        self.send(LOGOUT, codec.join([("58", text)]))
        self.state = State.CLOSED if self.state == State.ASKED_TO_LEAVE else State.LEAVING
        self.problem = text

    def resent(self, numbers: range, stored: Iterable[Message]) -> Iterator[bytes]:
        """These messages again. A gap fill stands for each run of the session's own."""

        def again(kind: str, number: int, first_sent: str, rest: str) -> bytes:
            return self._frame(kind, number, f"43=Y\x01122={first_sent}\x01{rest}")

        def fill(number: int, following: int) -> Iterator[bytes]:
            if number < following:
                yield again(
                    SEQUENCE_RESET, number, codec.stamp(self.now), f"36={following}\x01123=Y\x01"
                )

        at, self._sent_at = numbers.start, self.now
        for message in stored:
            if (number := message.number("34") or 0) in numbers and message.type not in NOT_RESENT:
                yield from fill(at, number)
                yield again(
                    message.type, number, message.fields["52"], codec.join(message.pairs[7:-1])
                )
                at = number + 1
        yield from fill(at, numbers.stop)

    # Receiving

    def log_on(self, message: Message) -> None:
        """For one that has no `logon_fault`. If it asks for a reset, the numbers are already 1."""
        number, seconds = message.number("34") or 0, message.number("108") or 0
        if fault := terms_fault(message):
            return self.log_out(fault)
        if number < self.next_in:
            return self._too_low(number)
        self.state, self.interval = State.ON, timedelta(seconds=seconds)
        reset = "Y" if message.is_flagged("141") else None
        self.send(LOGON, codec.join([("98", 0), ("108", seconds), ("141", reset)]))
        self._take(number, None)

    def receive(self, message: Message) -> None:
        self.heard_at, self._is_testing = self.now, False
        number = message.number("34")
        if self.state != State.ON:
            if self.state == State.LEAVING and message.type == LOGOUT:
                self.next_in += number == self.next_in
                self.state = State.CLOSED
        elif number is None:
            self.log_out("MsgSeqNum is missing")
        elif problem := self._imposture(message):
            self.next_in += number == self.next_in
            self.log_out(problem)
        elif message.type == LOGOUT:
            self.next_in += number == self.next_in
            self.state = State.ASKED_TO_LEAVE
        elif message.type == SEQUENCE_RESET and not message.is_flagged("123"):
            self._process(message)
            self._take(0, None)
        elif message.type == RESEND_REQUEST and not dictionary.fault(message):
            self._resend(message)  # at once, or two sides that each have a gap would wait for ever
            self._take(number, None)
        elif number >= self.next_in:
            self._take(number, message)
        elif not message.is_flagged("43"):
            self._too_low(number)
        elif fault := self._duplicate_fault(message):
            self._refuse(message, fault)

    def _imposture(self, message: Message) -> str:
        """What ends the session whatever the message's number."""
        if message.get("8") != codec.BEGIN:
            return "Incorrect BeginString"
        if (message.get("49") or self.theirs, message.get("56") or self.ours) != (
            self.theirs,
            self.ours,
        ):
            fault = Fault("CompID problem", 9)
        elif _is_skewed(message, self.now):
            fault = BAD_TIME
        else:
            return ""
        self._reject(message, fault)
        return fault.text

    def _too_low(self, number: int) -> None:
        self.log_out(f"MsgSeqNum too low, expecting {self.next_in} but received {number}")

    def _duplicate_fault(self, message: Message) -> Fault | None:
        if not message.is_flagged("43") or message.type == SEQUENCE_RESET:
            return None
        if "122" not in message.fields:
            return dictionary.missing("122")
        first, now = (codec.read_time(message.get(tag, "")) for tag in ("122", "52"))
        return BAD_TIME if first and now and first > now else None

    def _refuse(self, message: Message, fault: Fault) -> None:
        self._reject(message, fault)
        if fault is BAD_TIME:
            self.log_out(fault.text)

    def _take(self, number: int, message: Message | None) -> None:
        """Act on what is now in order, and ask once for what is missing."""
        if number == self.next_in or (number > self.next_in and len(self._early) < MOST_EARLY):
            self._early[number] = message
        while self.state == State.ON and self.next_in in self._early:
            following = self._early.pop(self.next_in)
            self.next_in += 1
            if following:
                self._process(following)
        if self._early and self.next_in > self._asked_upto and self.state == State.ON:
            self._ask()

    def _ask(self) -> None:
        self._asked_upto, self._asked_at = max(self._early), self.now
        self.send(RESEND_REQUEST, f"7={self.next_in}\x0116=0\x01")

    def _process(self, message: Message) -> None:
        if fault := dictionary.fault(message) or self._duplicate_fault(message):
            self._refuse(message, fault)
        elif message.type == SEQUENCE_RESET:
            if (new := message.number("36") or 0) < self.next_in:
                return self._reject(message, dictionary.out_of_range(None))
            self.next_in = new
            self._early = {n: each for n, each in self._early.items() if n >= new}
        elif message.type == TEST_REQUEST:
            self.send(HEARTBEAT, codec.join([("112", message.get("112"))]))
        elif message.type == LOGON:
            self.log_out("Already logged on")
        elif message.type not in (HEARTBEAT, REJECT):
            self.delivered.append(message)

    def _resend(self, message: Message) -> None:
        first, last = message.number("7") or 1, message.number("16") or self.next_out
        if len(self.resends) >= MOST_RESENDS:
            self.log_out("Too many resend requests")
        elif numbers := range(first, min(last + 1, self.next_out)):
            self.resends.append(numbers)

    # Time

    def alarm(self) -> datetime:
        """When `keep_time` next has something to do."""
        if self.state == State.LEAVING:
            return self._sent_at + LOGOUT_WAIT
        if self._is_testing:
            return self.heard_at + self.interval * 12 / 5
        return min(self._sent_at + self.interval, self.heard_at + self.interval * 6 / 5)

    def keep_time(self) -> None:
        if self._early and self.state == State.ON and self.now - self._asked_at > 2 * self.interval:
            self._ask()  # the answer may itself have been garbled
        if self.now < self.alarm():
            return
        if self.state == State.LEAVING:
            self.state = State.CLOSED
        elif self._is_testing:
            self.state, self.problem = State.CLOSED, "A TestRequest was not answered"
        elif self.now >= self.heard_at + self.interval * 6 / 5:
            self._is_testing = True
            self.send(TEST_REQUEST, f"112={codec.stamp(self.now)}\x01")
        else:
            self.send(HEARTBEAT)
