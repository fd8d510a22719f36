"""Forms gather a service's arguments and show its refusals. They hold no rule."""

from collections.abc import Callable
from datetime import date
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import Http404, HttpRequest
from django.utils.html import format_html

from chxoffice.core.calendar import FIRST_YEAR, LAST_YEAR
from chxoffice.core.errors import Overloaded, Refused, TooLarge
from chxoffice.rulebook.tags import cite


class Form(forms.Form):
    """Bound to the request when that is a POST. `subject` is the object acted on, if any."""

    def __init__(self, request: HttpRequest, subject: Any = None, **kwargs: Any) -> None:
        if request.method == "POST" and "data" not in kwargs:
            kwargs |= {"data": request.POST, "files": request.FILES}
        super().__init__(label_suffix="", **kwargs)
        self.actor: Any = request.user
        self.subject = subject
        self.result: Any = None
        self.prepare()

    def prepare(self) -> None:
        """Fit the fields to the actor and the subject."""

    def submit(self, service: Callable[..., Any]) -> bool:
        """Call the service with the cleaned fields. False: the form now says what is wrong."""
        if not self.is_valid():
            return False
        try:
            self.result = service(**self.cleaned_data)
        except Refused as refusal:
            self.add_error(None, explain(refusal))
        except (TooLarge, Overloaded, Http404) as error:
            self.add_error(None, str(error))
        except ValidationError as error:
            for name, problems in error.update_error_dict({}).items():
                self.add_error(name if name in self.fields else None, ValidationError(problems))
        return not self.errors


def explain(refusal: Refused) -> str:
    return format_html("{} (Rule {})", refusal.detail, cite(refusal.rule))


def model_fields(model: Any, *names: str, **widgets: Any) -> type[Form]:
    """A form base with these fields of a model, which starts from the subject's values."""

    def prepare(self: Form) -> None:
        if isinstance(self.subject, model):
            self.initial = forms.model_to_dict(self.subject, names) | dict(self.initial)

    fields = forms.fields_for_model(model, names, widgets=widgets)
    return type(f"{model.__name__}Fields", (Form,), {**fields, "prepare": prepare})


class DateInput(forms.DateInput):
    input_type = "date"


class TimeInput(forms.TimeInput):
    input_type = "time"


class DateTimeInput(forms.DateTimeInput):
    input_type = "datetime-local"

    def __init__(self) -> None:
        super().__init__({"step": 1}, format="%Y-%m-%dT%H:%M:%S")


MAX_TEXT = 10_000


def text_field(label: str | None = None, **options: Any) -> forms.CharField:
    return forms.CharField(label=label, max_length=MAX_TEXT, widget=forms.Textarea, **options)


def choice(*values: str) -> forms.ChoiceField:
    return forms.ChoiceField(
        choices=[(v, v.capitalize()) for v in values], widget=forms.RadioSelect
    )


def date_field(label: str | None = None, **options: Any) -> forms.DateField:
    return forms.DateField(label=label, widget=DateInput, validators=[_known_year], **options)


def moment_field(label: str | None = None, **options: Any) -> forms.DateTimeField:
    """In Chicago time, unless it is given with an offset."""
    return forms.DateTimeField(
        label=label, widget=DateTimeInput, validators=[_known_year], **options
    )


def _known_year(value: date) -> None:
    if not FIRST_YEAR <= value.year < LAST_YEAR:
        raise ValidationError(f"Give a year from {FIRST_YEAR} to {LAST_YEAR - 1}.")


class ReasonForm(Form):
    reason = forms.CharField(max_length=200)


class ReasonsForm(Form):
    reasons = text_field()
