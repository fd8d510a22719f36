"""Filters for the lists."""

from collections.abc import Iterable
from typing import Any

import django_filters
from django import forms
from django.core.validators import RegexValidator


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


class Day(django_filters.DateFilter):
    """As 2026-01-02 only: 01/02/2026 is two different days."""

    def __init__(self, field_name: str) -> None:
        problem = {"invalid": "Expected a date, such as 2026-12-21."}
        super().__init__(field_name, input_formats=["%Y-%m-%d"], error_messages=problem)


class OneSymbol(django_filters.CharFilter):
    def __init__(self, method: Any) -> None:
        single = RegexValidator(",", "Expected one symbol.", inverse_match=True)
        super().__init__(method=method, validators=[single])
