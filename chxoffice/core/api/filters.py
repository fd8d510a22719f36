"""Filters for the lists."""

from collections.abc import Iterable
from typing import Any

import django_filters
from django import forms


class _AnyCaseField(forms.ChoiceField):
    def to_python(self, value: Any) -> str:
        text, choices = str(super().to_python(value)).strip(), dict(self.choices)  # type: ignore[arg-type]
        return next((str(each) for each in choices if str(each).lower() == text.lower()), text)


class Choice(django_filters.ChoiceFilter):
    """One of these values, in any letter case. Another is refused, with the list."""

    field_class = _AnyCaseField

    def __init__(self, values: Iterable[str], field_name: str | None = None) -> None:
        values = list(values)
        problem = {"invalid_choice": f"Expected one of {', '.join(values)}."}
        super().__init__(field_name, choices=[(v, v) for v in values], error_messages=problem)
