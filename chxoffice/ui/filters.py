"""Filters for the lists on pages, staff's and members' alike."""

from datetime import datetime, timedelta
from typing import Any

import django_filters
from django import forms
from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from chxoffice.core import clock
from chxoffice.ui.forms import DateInput, TimeInput, known_year


class MomentInput(forms.MultiWidget):
    """A day, and a time that may be left out. A time alone is today's. An address may join them."""

    use_fieldset = False

    def __init__(self, is_end: bool) -> None:
        label = f"{'To' if is_end else 'From'} what time"
        super().__init__({"": DateInput, "time": TimeInput({"aria-label": label})})

    def id_for_label(self, id_: str) -> str:
        return f"{id_}_0"

    def decompress(self, value: Any) -> list[str]:
        day, _, time = str(value or "").replace("T", " ").partition(" ")
        return [day, time]

    def value_from_datadict(self, data: Any, files: Any, name: str) -> Any:
        day, time = super().value_from_datadict(data, files, name)
        return f"{day or clock.today()} {time}" if time else day


class MomentField(forms.DateTimeField):
    """In Chicago time. As an end, it takes in the whole day, minute or second that it names."""

    def __init__(self, is_end: bool, **options: Any) -> None:
        self.is_end = is_end
        super().__init__(widget=MomentInput(is_end), validators=[known_year], **options)

    def clean(self, value: Any) -> Any:
        moment: datetime | None = super().clean(value)
        if moment and self.is_end:
            unit = {0: "days", 1: "minutes"}.get(value.count(":"), "seconds")
            moment += timedelta(**{unit: 1})
        return moment


class Moment(django_filters.Filter):
    field_class = MomentField


class Code(django_filters.CharFilter):
    """A short name, typed in any letter case."""

    def __init__(self, *args: Any, **options: Any) -> None:
        widget = forms.TextInput({"size": 8, "autocapitalize": "characters"})
        super().__init__(*args, max_length=200, widget=widget, **options)


class Period(django_filters.FilterSet):
    """A base for lists of things that happen at a time."""

    time_field = "at"

    since = Moment(label="From", is_end=False, method="within")
    until = Moment(label="To", is_end=True, method="within")

    def within(self, rows: QuerySet[Any], name: str, moment: datetime) -> QuerySet[Any]:
        """Ordered by time too, so that the database reads only that stretch of its index."""
        rows = rows.filter(**{f"{self.time_field}__{'gte' if name == 'since' else 'lt'}": moment})
        return rows.order_by(f"-{self.time_field}", "-pk")

    def is_valid(self) -> bool:
        if super().is_valid():
            since, until = (self.form.cleaned_data[name] for name in ("since", "until"))
            if since and until and until <= since:
                self.form.add_error("until", ValidationError("It comes before From."))
        return bool(super().is_valid())

    @property
    def found(self) -> QuerySet[Any]:
        """Nothing while a filter is at fault: ignoring it would pass for a wider answer."""
        rows: QuerySet[Any] = self.qs if self.is_valid() else self.queryset.none()
        return rows
