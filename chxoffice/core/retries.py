"""A write is done once, however often it is sent.

A program names its write with an Idempotency-Key, and a page with a number drawn for its form. The
key is stored in the write's own transaction, so both are there or neither is, and a second sending
that overtakes the first waits on the key's unique index.
"""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple, TypeVar

from django.apps import apps
from django.db import IntegrityError, transaction
from django.db.models import Model

from chxoffice.core import clock
from chxoffice.core.errors import KeyTaken, RefusedOnRecord
from chxoffice.core.models import Write

T = TypeVar("T")

PAST_MIDNIGHT = timedelta(hours=1)  # a program's key lasts for its day, and at least this long


class Told(NamedTuple):
    """What a page says of a write, as a message."""

    level: int
    text: str


class AlreadyDone(Exception):
    """This very write was done before. `result` is the object that it gave, if it gave one."""

    def __init__(self, answer: Mapping[str, Any]) -> None:
        super().__init__(
            "That had been sent already, and was not done again. To repeat it, start afresh."
        )
        made = answer.get("made")
        self.result = made and apps.get_model(made[0])._default_manager.filter(pk=made[1]).first()
        self.told = Told(*answer["told"]) if "told" in answer else None


@dataclass(frozen=True)
class Key:
    actor: int
    text: str
    fingerprint: str  # of all that was sent
    daily: bool = True  # the next day it may name another write

    def once(
        self,
        write: Callable[[], T],
        tell: Callable[[T], Told | None] = lambda result: None,
        atomic: bool = True,
    ) -> T:
        """Do the write, or raise AlreadyDone or KeyTaken. One that fails leaves its key free.

        A write that is slow, or waits for the engine, cannot be held in a transaction. It must
        then guard itself against a twin that runs at the same moment.
        """
        self.refuse_repeat()
        if not atomic:
            result = write()
            self._store(_answer(result, tell(result)))
            return result
        with transaction.atomic():
            if (row := self._store({})) is None:
                self.refuse_repeat()
                raise KeyTaken
            try:
                result, refusal = write(), None
                row.answer = _answer(result, tell(result))
            except RefusedOnRecord as error:
                row.answer, refusal = {"refusal": [error.reason, error.rule, error.detail]}, error
            row.save(update_fields=["answer"])
        if refusal:
            raise refusal
        return result

    def refuse_repeat(self) -> None:
        if row := self._earlier():
            if "refusal" in row.answer:
                raise RefusedOnRecord(*row.answer["refusal"])
            raise AlreadyDone(row.answer)

    def reserve(self) -> None:
        """For commands, whose repeats the journal finds: the key can now name nothing else."""
        if self._store({}) is None:
            self._earlier()

    def _earlier(self) -> Write | None:
        now, rows = clock.now(), Write.objects.filter(actor=self.actor)
        if row := rows.filter(key=self._name(now)).first():
            if row.fingerprint != self.fingerprint:
                raise KeyTaken
            return row
        since = now - PAST_MIDNIGHT
        if self._name(since) == self._name(now):
            return None
        recent = rows.filter(key=self._name(since), at__gte=since)
        return recent.filter(fingerprint=self.fingerprint).first()

    def _name(self, at: Any) -> str:
        return f"{clock.date_of(at) if self.daily else 'form'} {self.text}"

    def _store(self, answer: dict[str, Any]) -> Write | None:
        now = clock.now()
        row = Write(actor_id=self.actor, key=self._name(now), at=now, answer=answer)
        row.fingerprint = self.fingerprint
        try:
            with transaction.atomic():
                row.save()
        except IntegrityError:
            return None
        return row


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _answer(result: object, told: Told | None) -> dict[str, Any]:
    made = {"made": [result._meta.label, result.pk]} if isinstance(result, Model) else {}
    return made | ({"told": told} if told else {})
