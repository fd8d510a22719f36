"""What every import shares: plan the whole file first, then write all of it or nothing."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, ClassVar

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Model

from chxoffice.core import audit, clock
from chxoffice.core.errors import TooLarge
from chxoffice.core.roles import Role, require
from chxoffice.core.tables import text
from chxoffice.core.tables.reading import Column, Row, Table
from chxoffice.members.models import User
from matching.files.models import Upload

Progress = Callable[[Sequence[Row]], Iterable[Row]]


class Import:
    """Making one reads the file and plans. It raises BadFile with every fault."""

    columns: ClassVar[Sequence[Column]]

    def __init__(self, data: bytes, progress: Progress = iter, **options: str) -> None:
        self.options = options
        self.table = Table(text.unpack(data), self.columns, options.get("date_order", ""))
        self.added: list[Any] = []
        self.changed: list[tuple[Any, dict[str, tuple[object, object]]]] = []
        self._given: dict[int, dict[str, object]] = {}  # what each added row sets
        self.unchanged = 0
        self.skipped: Counter[str] = self.table.skipped
        self.plan(progress(self.table.rows))
        self.table.check()

    def plan(self, rows: Iterable[Row]) -> None:
        raise NotImplementedError

    def write(self, actor: User | None) -> None:
        raise NotImplementedError

    @property
    def summary(self) -> str:
        counts = f"{len(self.added):,} added, {len(self.changed):,} changed"
        counts += f", {self.unchanged:,} unchanged"
        left_out = ", ".join(
            f"{n:,} {why}{'s' if n > 1 else ''}" for why, n in self.skipped.items()
        )
        return f"{counts}; left out: {left_out}." if left_out else f"{counts}."

    def distinct(self, rows: Iterable[Row], *key: str) -> Iterator[Row]:
        """A row given twice counts once. Two that disagree are a fault."""
        seen: dict[object, Row] = {}
        for row in rows:
            first = seen.setdefault(tuple(row.values[name] for name in key), row)
            if first is row:
                yield row
            elif first.values == row.values:
                self.skipped["repeated row"] += 1
            else:
                problem = f"{row.values[key[0]]} is on line {first.line} too, with other details"
                self.table.fault(row.line, key[0], problem)

    def propose(self, row: Row, item: Model, fields: dict[str, Any]) -> dict[str, Any]:
        """Set and check an object's fields, and count it. Returns what changes, old and new."""
        changes = {n: (getattr(item, n), v) for n, v in fields.items() if getattr(item, n) != v}
        for name, (_, value) in changes.items():
            setattr(item, name, value)
        if not (item._state.adding or changes):
            self.unchanged += 1
            return {}
        try:
            item.clean_fields(exclude=[f.name for f in item._meta.fields if f.is_relation])
        except ValidationError as error:
            for name, problems in error.message_dict.items():
                self.table.fault(row.line, name, " ".join(problems))
        if item._state.adding:
            self.added.append(item)
            self._given[id(item)] = {name: value for name, (_, value) in changes.items()}
        else:
            self.changed.append((item, changes))
        return changes

    def save(self, model: type[Model], actor: User | None = None) -> None:
        """Each row has its own audit entry, as it would if staff had typed it."""
        model._default_manager.bulk_create(self.added, batch_size=1000)
        for item, changes in self.changed:
            item.save(update_fields=list(changes))
        name = str(model._meta.verbose_name).capitalize()
        rows = [(f"{name} added", item, self._given[id(item)]) for item in self.added]
        rows += [
            (f"{name} changed", item, {n: audit.Change(*both) for n, both in changes.items()})
            for item, changes in self.changed
        ]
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


@transaction.atomic
def carry_out(actor: User | None, upload: Upload, progress: Progress = iter) -> Import:
    """With no actor, it is run from the command line by someone who has the database itself."""
    if actor:
        require(actor, Role.OPERATOR)
    plan: Import = upload.plan(progress)
    if plan.added or plan.changed or not upload._state.adding:
        plan.write(actor)
        upload.result = plan.summary
        upload.save()
        audit.record(actor, "File imported", upload, result=plan.summary)
    return plan
