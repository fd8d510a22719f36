"""What every import shares: plan the whole file first, then write all of it or nothing."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, ClassVar

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction
from django.db.models import Model

from chxoffice.core import audit, clock
from chxoffice.core.errors import TooLarge
from chxoffice.core.roles import Role, require
from chxoffice.members.models import User
from chxoffice.runtime import bulk
from chxoffice.tables import encoding, text
from chxoffice.tables.account import counted
from chxoffice.tables.reading import Column, Row, Table
from chxoffice.tables.text import BadFile
from matching.files.models import Upload

Progress = Callable[[Sequence[Row]], Iterable[Row]]

CHUNK = 1000  # rows to a statement, so that the database never waits long for the next
SKIPPING = "Correct the file, or leave these rows out with “skip bad rows” (--skip-bad-rows)."


class Import:
    """Making one reads the file and plans. It raises BadFile with every fault."""

    columns: ClassVar[Sequence[Column]]
    foreign: ClassVar[Sequence[str]] = ()  # see `Table`
    month_first: ClassVar[Sequence[str]] = ()

    def __init__(self, data: bytes, progress: Progress = iter, **options: str) -> None:
        self.options = options
        self.table = table = Table(
            encoding.recode(text.unpack(data), options.get("encoding", "")),
            self.columns,
            options.get("date_order", ""),
            foreign=self.foreign,
            unwanted=self.unwanted,
            month_first=self.month_first,
        )
        self.account = table.account
        self.added: list[Any] = []
        self.changed: list[tuple[Any, dict[str, tuple[object, object]]]] = []
        self._given: dict[int, dict[str, object]] = {}  # what each added row sets
        self.unchanged = 0
        self.skipped: Counter[str] = table.skipped
        self._lines: dict[int, int] = {}  # of each object that is added or changed
        self.plan(progress(table.rows))
        if options.get("skip_bad_rows"):
            self._drop_bad_rows()
        elif table.faults:
            raise BadFile(*table.listed_faults(), *([SKIPPING] if self._has_good_rows() else []))
        if not (self.added or self.changed or self.unchanged):
            raise BadFile("The file has no row to import.", *self.notes)

    def unwanted(self, cells: Mapping[str, str]) -> str:
        """What this row is, if it is to be left out before it is checked."""
        return ""

    def _has_good_rows(self) -> bool:
        return bool(self.unchanged or set(self._lines.values()) - dict(self.table.faults).keys())

    def _drop_bad_rows(self) -> None:
        bad = dict(self.table.faults)
        self.added = [item for item in self.added if self._lines[id(item)] not in bad]
        self.changed = [each for each in self.changed if self._lines[id(each[0])] not in bad]
        for line in bad:
            self.account.leave_out(line, "bad row")

    @property
    def notes(self) -> list[str]:
        """Whatever of the file is not used, and whatever is assumed."""
        return [*self.account.notes(), *self.table.listed_faults()]

    def plan(self, rows: Iterable[Row]) -> None:
        raise NotImplementedError

    def write(self, actor: User | None) -> None:
        raise NotImplementedError

    @property
    def summary(self) -> str:
        counts = f"{len(self.added):,} added, {len(self.changed):,} changed"
        counts += f", {self.unchanged:,} unchanged"
        left_out = ", ".join(counted(count, what) for what, count in self.skipped.items())
        return f"{counts}; left out: {left_out}." if left_out else f"{counts}."

    def distinct(self, rows: Iterable[Row], *key: str) -> Iterator[Row]:
        """A row given twice counts once. Two that disagree are a fault."""
        seen: dict[object, Row] = {}
        for row in rows:
            first = seen.setdefault(tuple(row.values[name] for name in key), row)
            if first is row:
                yield row
            elif first.values == row.values:
                self.account.leave_out(row.line, "repeated row", str(row.values[key[0]]))
            else:
                problem = f"{row.values[key[0]]} is on {self.account.unit} {first.line} too"
                self.table.fault(row.line, key[0], f"{problem}, with other details")

    def propose(self, row: Row, item: Model, fields: dict[str, Any]) -> dict[str, Any]:
        """Set and check an object's fields, and count it. Returns what changes, old and new."""
        changes = {n: (getattr(item, n), v) for n, v in fields.items() if getattr(item, n) != v}
        for name, (_, value) in changes.items():
            setattr(item, name, value)
        if not (item._state.adding or changes):
            self.unchanged += not self.table.faults or self.table.faults[-1][0] != row.line
            return {}
        self._lines[id(item)] = row.line
        try:
            own = {f.name for f in item._meta.fields if f.primary_key or f.name in fields}
            item.clean_fields(
                [f.name for f in item._meta.fields if f.is_relation or f.name not in own]
            )
        except ValidationError as error:
            for name, problems in error.message_dict.items():
                self.table.fault(row.line, name, " ".join(problems))
        if item._state.adding:
            self.added.append(item)
            self._given[id(item)] = {name: value for name, (_, value) in changes.items()}
        else:
            self.changed.append((item, changes))
        return changes

    def tell(self, row: Row, item: object, changes: dict[str, tuple[object, object]]) -> None:
        """Count what only a command to the engine changes."""
        if changes := {name: both for name, both in changes.items() if both[0] != both[1]}:
            self._lines[id(item)] = row.line
            self.changed.append((item, changes))
        else:
            self.unchanged += 1

    def save(self, model: type[Model], actor: User | None = None) -> None:
        """Each row has its own audit entry, as it would if staff had typed it."""
        for chunk in bulk.chunks(iter(self.added), CHUNK):
            model._default_manager.bulk_create(chunk)
        for item, changes in self.changed:
            item.save(update_fields=list(changes))
        name = str(model._meta.verbose_name).capitalize()
        added = ((f"{name} added", item, self._given[id(item)]) for item in self.added)
        changed = (
            (f"{name} changed", item, {n: audit.Change(*both) for n, both in changes.items()})
            for item, changes in self.changed
        )
        rows: Iterable[tuple[str, Model, dict[str, Any]]] = chain(added, changed)
        audit.record_all(actor, ((*row[:2], row[2] | {"by": "an import"}) for row in rows))


@transaction.atomic
def keep(actor: User, kind: str, file: Any, options: dict[str, str]) -> Upload:
    require(actor, Role.OPERATOR)
    if file.size > text.MAX_FILE_BYTES:
        raise TooLarge(f"A file holds at most {text.MAX_FILE_BYTES // 2**20} MiB.")
    fields = {"kind": kind, "name": file.name, "data": file.read(), "options": options}
    upload = Upload.objects.create(at=clock.now(), **fields)
    audit.record(actor, "File uploaded", upload)
    return upload


def carry_out(actor: User | None, upload: Upload, progress: Progress = iter) -> Import:
    """With no actor, it is run from the command line by someone who has the database itself.

    Do not call it inside a transaction: that would keep its locks while a long file is read.
    """
    if actor:
        require(actor, Role.OPERATOR)
    plan: Import = upload.plan(progress)
    if plan.added or plan.changed or not upload._state.adding:
        try:
            _write(actor, upload, plan)
        except IntegrityError:
            raise BadFile("Some of its rows were added while it was read: try again.") from None
    return plan


@transaction.atomic
def _write(actor: User | None, upload: Upload, plan: Import) -> None:
    upload.result = "\n".join([plan.summary, *plan.notes])
    if upload._state.adding:
        upload.save()
    elif not Upload.objects.filter(pk=upload.pk, result="").update(result=upload.result):
        raise BadFile("This file has already been imported.")
    plan.write(actor)
    audit.record(actor, "File imported", upload, result=plan.summary)
