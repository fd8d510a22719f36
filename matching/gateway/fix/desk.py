"""A FIX session's parcel: what it has received, what that causes, and what it is to be told.

All of a turn is one transaction: the commands, both sequence numbers, how far its events are
reported, and the messages each way. So after a crash nothing is lost, and nothing is done twice.
"""

import logging
from datetime import date
from typing import Any

from django.core.exceptions import PermissionDenied

from chxoffice.core import calendar, clock
from chxoffice.runtime import bulk
from matching.engine import commands
from matching.gateway import gathering, threads
from matching.gateway.fix import log, reports, requests
from matching.gateway.fix.codec import Message
from matching.gateway.fix.requests import Unfit
from matching.gateway.fix.session import Session
from matching.gateway.gathering import Entry, Parcel, Sender, Turn
from matching.gateway.models import FixSession
from matching.journal import intake
from matching.journal.intake import Receipt
from matching.journal.models import Record, order_key
from matching.securities.lookup import stored
from matching.securities.models import Security
from matching.trading import services
from matching.trading.models import Order
from matching.trading.news import Told

logger = logging.getLogger(__name__)

TAKEN = frozenset("DFGH")
BUSINESS_REJECT = "j"
MOST_REMEMBERED = 10_000  # ids of requests that were refused before the journal
OTHER, UNSUPPORTED, UNAVAILABLE = 0, 3, 4  # its reasons
DUPLICATE = "duplicate_id: This ClOrdID has been used today."


def request_key(member: str, day: object, id: str) -> str:
    """A cancel's or replace's record has this key, so its ClOrdID leads to its order."""
    return f"{day} {member} request {id}"


class PastLimit(Unfit):
    """The request itself is sound."""

    def __init__(self, refusal: Exception, command: commands.Command) -> None:
        super().__init__(str(refusal))
        self.command = command


class Desk(Parcel):
    def __init__(self, row: FixSession, sender: Sender, session: Session) -> None:
        self.row, self.sender, self.session = row, sender, session
        self.member = sender.user.member_id or ""
        self.received: list[bytes] = []  # for this turn,
        self.events: list[Told] = []
        self.to_send: list[bytes] = []  # and from it
        self.unanswered: set[int] = set()  # records
        self._asked: list[Message] = []
        self._refused: dict[str, None] = {}
        self._recalled: date | None = None  # the day whose refusals are all among those

    @property
    def requests(self) -> int:  # type: ignore[override]
        return len(self.session.delivered)

    size = requests

    def entries(self, turn: Turn) -> list[Entry]:
        session, row = self.session, self.row
        self.to_send = log.resend(row, session)
        for kind, body in reports.of(self.events, row.via, row.is_drop_copy):
            session.send(kind, body)
        self.unanswered.difference_update([event.record_id for event in self.events])

        messages, session.delivered, self._asked = session.delivered, [], []
        self._day, entries = clock.date_of(turn.now), []
        self._known, self._dealt = self._look_up(messages), dict[str, bool]()
        self._unsought = [m.fields["11"] for m in messages if m.type == "D"]
        if self._recalled != self._day and any(m.is_flagged("97") for m in messages):
            self._recall_refusals(turn)
        for message in messages:
            if message.type not in TAKEN or (row.is_drop_copy and message.type != "H"):
                self._not_taken(message, UNSUPPORTED, "Unsupported Message Type")
                continue
            try:
                entries += self._take(turn, message)
            except Unfit as why:
                self._turn_down(turn, message, why)
            except threads.UNAVAILABLE:
                raise
            except Exception:  # or it would stop every sender's turn, each time that it came
                logger.exception("A message of %s could not be read", row)
                self._not_taken(message, OTHER, "The exchange could not process this message.")
        return entries

    def stored(self, turn: Turn, receipts: list[Receipt]) -> None:
        for message, receipt in zip(self._asked, receipts, strict=True):
            if not receipt.repeated:
                self.unanswered.add(receipt.record.pk)
            elif receipt.conflicts or not _is_resent(message):
                self._known[receipt.record.key or ""] = (
                    commands.decode(receipt.record.body),
                    receipt.record,
                )
                self._refuse(turn, message, Unfit(DUPLICATE, 6))
        session, row = self.session, self.row
        row.next_in, row.next_out = session.next_in, session.next_out
        turn.finally_call(log.save, log.Turn(row, self.received, self.to_send, session.outbox))
        self.to_send, session.outbox, self.received = self.to_send + session.outbox, [], []

    def _look_up(self, messages: list[Message]) -> dict[str, tuple[Any, Record]]:
        """By key, the commands that these messages name."""
        ids = {m.get(tag, "") for m in messages if m.type in "FGH" for tag in ("11", "41")}
        names = [(key, id) for id in ids for key in (order_key, request_key)]
        names += [(request_key, m.fields["11"]) for m in messages if m.type == "D"]
        known = self._records(
            [key(self.member, self._day, id) for key, id in names if id.isprintable()]
        )
        firsts = {order_key(self.member, self._day, command.id) for command, _ in known.values()}
        return known | self._records(list(firsts - known.keys()))

    def _recall_refusals(self, turn: Turn) -> None:
        """The journal has no trace of these ids, so PossResend is checked against what was sent."""
        midnight = clock.real_now() - (turn.now - calendar.at(self._day))
        sent = [*log.sent_since(self.row, midnight, MOST_REMEMBERED), *self.session.outbox]
        self._refused, self._recalled = dict.fromkeys(reports.refused_in(sent)), self._day

    def _records(self, keys: list[str]) -> dict[str, tuple[Any, Record]]:
        condition, wanted = bulk.among('"key"', keys)
        found = bulk.select(Record, f"WHERE {condition}", wanted) if keys else []
        return {record.key or "": (commands.decode(record.body), record) for record in found}

    def _named(self, id: str) -> tuple[commands.Entry, Record] | None:
        """The order that had this ClOrdID first. One sent later outside FIX may have it too."""
        request = self._known.get(request_key(self.member, self._day, id))
        return self._known.get(order_key(self.member, self._day, request[0].id if request else id))

    def _take(self, turn: Turn, message: Message) -> list[Entry]:
        id = message.fields["11"]
        requests.require_text(message)
        if message.type == "H":
            self._tell_status(turn, message)
            return []
        if message.is_flagged("97") and id in self._refused:
            return []
        if message.type == "D":
            if request_key(self.member, self._day, id) in self._known:
                raise Unfit(DUPLICATE, 6)
            [entry] = self._admit(turn, [requests.entry(message, self._has_specialist(message))])
        else:
            if not (named := self._named(message.fields["41"])):
                raise Unfit("unknown_order: You have no order with this OrigClOrdID today.", 1)
            if order_key(self.member, self._day, id) in self._known:
                raise Unfit(DUPLICATE)
            if stored(requests.symbol_of(message)) != named[0].symbol:
                raise Unfit("Symbol (55) is not the order's.")
            fields = requests.amendment(message, named[0])
            if getattr(named[0], "account_type", None) and fields.get("quantity", 0) > 0:
                order = self._order(message.fields["41"])
                fields["quantity"] += reports.routed(order) if order else 0
            [entry] = self._admit(turn, [fields])
            entry[1].key = request_key(self.member, self._day, id)
            entry[1].ref = f"{id}\t{message.fields['41']}"
        self._known.setdefault(entry[1].key or "", entry)
        self._asked.append(message)
        return [entry]

    def _tell_status(self, turn: Turn, message: Message) -> None:
        try:
            turn.admit(self.sender, [])
        except gathering.REFUSALS as refusal:  # a report would say that the order is rejected
            return self._not_taken(message, UNAVAILABLE, str(refusal))
        if not (order := self._order(id := message.fields["11"])):
            raise Unfit("unknown_order: You have no order with this ClOrdID today.", 5)
        self.session.send(reports.REPORT, reports.standing(order, order.ref or id, turn.now))

    def _has_specialist(self, message: Message) -> bool:
        """It matters only with an Account, and is asked once in a turn."""
        if "1" in message.fields and (symbol := requests.symbol_of(message)) not in self._dealt:
            dealt = Security.objects.filter(model=Security.Model.SPECIALIST)
            self._dealt[symbol] = dealt.filter(pk=stored(symbol)).exists()
        return self._dealt.get(requests.symbol_of(message), False)

    def _admit(self, turn: Turn, batch: list[dict[str, Any]]) -> list[Entry]:
        try:
            read = services.read_batch(self.sender.user, batch)
            return turn.admit(self.sender, read)
        except services.BadBatch as bad:
            faults = bad.errors[0].message_dict.items()
            raise Unfit(
                " ".join(f"{requests.TAGS.get(n, n)}: {said[0]}" for n, said in faults)
            ) from None
        except intake.UnknownSymbol as error:
            raise Unfit(f"unknown_symbol: {error.messages[0]}", 1) from None
        except PermissionDenied as refusal:
            raise Unfit(str(refusal)) from None
        except gathering.REFUSALS as refusal:
            raise PastLimit(refusal, read[0]) from None

    def _order(self, id: str) -> Order | None:
        """One that has yet to run has no status."""
        if not (named := self._named(id)):
            return None
        entry, record = named
        waiting = Order(
            pk=record.pk,
            security_id=entry.symbol,
            side=getattr(entry, "side", "cross"),
            quantity=entry.quantity,
            price=entry.price,
            open=entry.quantity,
        )
        return (record.pk and Order.objects.filter(pk=record.pk).first()) or waiting

    def _turn_down(self, turn: Turn, message: Message, why: Unfit) -> None:
        """A request whose id is stored already is never answered as if that one had failed."""
        ids, self._unsought = filter(str.isprintable, self._unsought), []
        self._known |= self._records([order_key(self.member, self._day, id) for id in ids])
        key = order_key if message.type == "D" else request_key
        first = self._known.get(key(self.member, self._day, message.fields["11"]))
        if first and message.type != "H":
            if _is_resent(message) and isinstance(why, PastLimit) and why.command == first[0]:
                return
            why = Unfit(DUPLICATE, 6)
        self._refuse(turn, message, why)

    def _refuse(self, turn: Turn, message: Message, why: Unfit) -> None:
        id, session = message.fields["11"], self.session
        names_order = why.reason == 6 or message.type in "FG"
        order = self._order(message.get("41") or id) if names_order else None
        if message.type != "H":
            self._refused[id] = None
            if len(self._refused) > MOST_REMEMBERED:
                del self._refused[next(iter(self._refused))]
        execution = f"{self.row}-{self.row.epoch}-{session.next_out}"
        session.send(*reports.unfit(message, why, order, execution, turn.now))

    def _not_taken(self, message: Message, reason: int, text: str) -> None:
        if message.type != BUSINESS_REJECT:
            pairs = [("379", message.get("11")), ("380", reason), ("58", text)]
            self.session.answer(message, BUSINESS_REJECT, pairs)


def _is_resent(message: Message) -> bool:
    return message.is_flagged("43") or message.is_flagged("97")
