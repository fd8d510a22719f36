"""A parameter as typed form fields: one for a plain value, and one for each cell of a table.

Its type gives the fields and their limits, and the rulebook's `About` gives their words.
"""

from collections.abc import Iterator, Mapping
from datetime import time
from itertools import zip_longest
from typing import Any

from django import forms
from msgspec import inspect

from chxoffice.rulebook import filed
from chxoffice.rulebook.terms import About
from chxoffice.ui.forms import WholeNumber
from matching.engine.prices import Price
from reviews.filings import proposals


class Incomplete(Exception):
    def __init__(self, field: str, problem: str = "Fill this in.") -> None:
        self.field, self.problem = field, problem


class Dollars(forms.Field):
    widget = forms.TextInput({"inputmode": "decimal", "autocomplete": "off"})

    def to_python(self, value: Any) -> str | None:
        text = (value or "").strip().removeprefix("$")
        try:
            return str(Price.parse(text)) if text else None
        except ValueError as error:
            raise forms.ValidationError(f"{error}.".replace('"', "")) from None


class ClockTime(forms.TimeField):
    widget = forms.TextInput({"autocomplete": "off"})
    input_formats = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M%p"]
    default_error_messages = {"invalid": "Enter a time such as 15:30."}

    def to_python(self, value: Any) -> Any:
        parsed: time | None = super().to_python(value)
        return parsed and parsed.isoformat("seconds" if parsed.second else "minutes")


class Cells:
    """`name` begins the names of its fields. All are optional, so a row can be left out."""

    def __init__(self, name: str, about: About, label: str) -> None:
        self.name, self.about, self.label = name, about, label
        self.parts: list[Cells] = []

    def leaves(self) -> Iterator["Plain"]:
        for part in self.parts:
            yield from part.leaves()

    def fields(self) -> dict[str, forms.Field]:
        return {leaf.name: leaf.field for leaf in self.leaves()}

    def is_blank(self, cleaned: Mapping[str, Any]) -> bool:
        return all(cleaned.get(leaf.name) in (None, "") for leaf in self.leaves())

    def spread(self, value: Any) -> dict[str, Any]:
        """What each field holds, for this value."""
        raise NotImplementedError

    def gather(self, cleaned: Mapping[str, Any]) -> Any:
        """The value that the fields hold. Raises Incomplete."""
        raise NotImplementedError


class Plain(Cells):
    layout = "plain"

    def __init__(self, name: str, about: About, shape: inspect.Type, label: str) -> None:
        super().__init__(name, about, label)
        self.may_be_blank = isinstance(shape, inspect.UnionType)
        self.shape = shape.types[0] if isinstance(shape, inspect.UnionType) else shape
        self.unit = {"time": "Chicago time", "fraction": ""}.get(about.unit, about.unit)
        self.limits = ""
        self.field = self._field()
        self.field.label, self.field.required = label, False
        self.field.widget.attrs |= {"aria-label": label, "placeholder": about.blank or " "}

    def _field(self) -> forms.Field:
        match self.shape:
            case inspect.BoolType():
                return forms.ChoiceField(choices=[("", "—"), ("on", "On"), ("off", "Off")])
            case inspect.LiteralType(values=values):
                choices = [(str(value), self.about.words(value).capitalize()) for value in values]
                return forms.ChoiceField(choices=[("", "—"), *choices])
            case inspect.IntType(ge=least, le=most):
                if least is not None and most is not None:
                    self.limits = f"From {least:,} to {most:,}."
                return WholeNumber(min_value=least, max_value=most)
            case inspect.StrType():
                return ClockTime()
        return Dollars()

    def leaves(self) -> Iterator["Plain"]:
        yield self

    def spread(self, value: Any) -> dict[str, Any]:
        return {self.name: self.about.words(value) if isinstance(value, bool) else value}

    def gather(self, cleaned: Mapping[str, Any]) -> Any:
        if self.is_blank(cleaned):
            if self.may_be_blank:
                return None
            raise Incomplete(self.name)
        value = cleaned[self.name]
        return value == "on" if isinstance(self.shape, inspect.BoolType) else value


class Fraction(Cells):
    layout = "fraction"

    def __init__(self, name: str, about: About, shape: inspect.TupleType, label: str) -> None:
        super().__init__(name, about, label)
        self.parts = [
            Plain(f"{name}-{part}", about, item, f"{label}, {part}")
            for part, item in zip(("numerator", "denominator"), shape.item_types, strict=True)
        ]

    def spread(self, value: Any) -> dict[str, Any]:
        return dict(zip((part.name for part in self.parts), value or (None, None), strict=True))

    def gather(self, cleaned: Mapping[str, Any]) -> Any:
        return [part.gather(cleaned) for part in self.parts]


class Group(Cells):
    """Named parts: a row of a table, or a value for each of several things."""

    layout = "group"

    def __init__(self, name: str, about: About, shape: inspect.StructType, label: str) -> None:
        super().__init__(name, about, label)
        fields = {field.encode_name: field for field in shape.fields}
        self.keys = list(about.parts or fields)
        for key in self.keys:
            part = about.parts.get(key) or About.unknown(key)
            own = f"{name}-{fields[key].name}", part, fields[key].type, f"{label}, {part.label}"
            self.parts.append(of_shape(*own))

    def spread(self, value: Any) -> dict[str, Any]:
        pairs = zip(self.keys, self.parts, strict=True)
        return {n: v for key, part in pairs for n, v in part.spread((value or {}).get(key)).items()}

    def gather(self, cleaned: Mapping[str, Any]) -> Any:
        return {key: part.gather(cleaned) for key, part in zip(self.keys, self.parts, strict=True)}


class Table(Cells):
    layout = "table"

    def __init__(self, name: str, about: About, shape: inspect.CollectionType, label: str) -> None:
        super().__init__(name, about, label)
        self.may_be_empty = not shape.min_length
        self.parts = [
            of_shape(f"{name}-{number}", about, shape.item_type, f"{label}, row {number}")
            for number in range(1, (shape.max_length or 10) + 1)
        ]
        self.is_numbered = isinstance(self.parts[0], Plain)
        self.rows = [list(part.leaves()) for part in self.parts]

    def spread(self, value: Any) -> dict[str, Any]:
        rows = zip_longest(self.parts, value or ())
        return {name: cell for part, row in rows for name, cell in part.spread(row).items()}

    def gather(self, cleaned: Mapping[str, Any]) -> Any:
        """A row that is emptied goes. Those with columns are sorted, so one can be added last."""
        rows = [part.gather(cleaned) for part in self.parts if not part.is_blank(cleaned)]
        if not (rows or self.may_be_empty):
            raise Incomplete(self.rows[0][0].name, "Give at least one row.")
        return rows if self.is_numbered else sorted(rows, key=self._place)

    def _place(self, row: dict[str, Any]) -> list[tuple[bool, Any]]:
        """By each column but the last, with blanks after the rest."""
        return [
            (
                cell is None,
                Price.parse(cell) if cell and isinstance(leaf.field, Dollars) else cell or 0,
            )
            for leaf, cell in zip(self.rows[0][:-1], row.values(), strict=False)
        ]


def of_shape(name: str, about: About, shape: inspect.Type, label: str) -> Cells:
    match shape:
        case inspect.TupleType():
            return Fraction(name, about, shape, label)
        case inspect.StructType():
            return Group(name, about, shape, label)
        case inspect.CollectionType():
            return Table(name, about, shape, label)
    return Plain(name, about, shape, label)


def of(parameter: str, name: str, label: str = "") -> Cells:
    about = filed.about(parameter)
    shape = inspect.type_info(proposals.TYPES[parameter])
    return of_shape(name, about, shape, label or about.label)
