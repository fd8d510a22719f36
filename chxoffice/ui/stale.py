"""A form that was left open while its subject changed.

The page carries the values that it was drawn with. What its user left alone is taken as it is now,
and what both they and someone else changed is put to them again.
"""

import json
from contextlib import suppress
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import QueryDict

Plain = str | list[str]


def plain(field: forms.Field, value: Any) -> Plain:
    """A value as its widget would send it."""
    if isinstance(field, forms.BooleanField):
        return "on" if value else ""
    value = field.prepare_value(value)
    if getattr(field.widget, "allow_multiple_selected", False):
        return sorted(map(str, value or ()))
    return "" if value is None else str(value).replace("\r\n", "\n").strip()


def read(text: str) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(was := json.loads(text), dict):
            return was
    return {}


def merge(
    fields: dict[str, forms.Field], data: QueryDict, was: dict[str, Any], now: dict[str, Plain]
) -> tuple[list[str], list[str]]:
    """Bring `data` up to date. Returns the fields that it set, and those changed on both sides."""
    followed, clashes = [], []
    for name, value in now.items():
        if was.get(name, value) == value:
            continue
        field = fields[name]
        try:
            typed = plain(field, field.to_python(field.widget.value_from_datadict(data, {}, name)))
        except ValidationError:
            typed = None
        if typed == was[name]:
            data.setlist(name, value if isinstance(value, list) else [value])
            followed.append(name)
        elif typed != value:
            clashes.append(name)
    return followed, clashes
