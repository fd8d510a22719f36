"""Forms gather a service's arguments and show its refusals. They hold no rule."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import HttpRequest

from chxoffice.core.errors import Refused, TooLarge


class Form(forms.Form):
    """Bound to the request when that is a POST. `subject` is the object acted on, if any."""

    def __init__(self, request: HttpRequest, subject: Any = None, **kwargs: Any) -> None:
        if request.method == "POST":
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
        except (Refused, TooLarge) as refusal:
            self.add_error(None, str(refusal))
        except ValidationError as error:
            for name, problems in error.update_error_dict({}).items():
                self.add_error(name if name in self.fields else None, ValidationError(problems))
        return not self.errors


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
