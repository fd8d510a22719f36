"""Forms gather a service's arguments and show its refusals. They hold no rule."""

import json
import re
from collections.abc import Callable
from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db import models
from django.http import Http404, HttpRequest
from django.template.loader import render_to_string
from django.utils.safestring import mark_safe

from chxoffice.core.calendar import FIRST_YEAR, LAST_YEAR
from chxoffice.core.errors import Overloaded, Refused, TooLarge
from chxoffice.core.retries import Told
from chxoffice.ui import keys, stale, unsent


class Form(forms.Form):
    """Bound to the request when that is a POST. `subject` is the object acted on, if any.

    On a page it can be sent twice (`retries`), left open while its subject changes (`stale`), or
    sent after the session has ended (`unsent`). `stage` is where the subject stands as a whole.
    """

    atomic = True  # its key is stored in one transaction with its write
    # Over REST, where an unset variable must not pass for "all of them" or "none":
    needs_body = False
    never_blank: tuple[str, ...] = ()

    def __init__(
        self, request: HttpRequest, subject: Any = None, stage: str = "", **kwargs: Any
    ) -> None:
        self.on_page = "data" not in kwargs
        if request.method == "POST" and self.on_page:
            kwargs |= {"data": request.POST.copy(), "files": request.FILES}
        super().__init__(label_suffix="", **kwargs)
        self.request, self.subject, self.stage = request, subject, stage
        self.actor: Any = request.user
        self.result: Any = None
        self.told: Told | None = None
        self._followed: list[str] = []
        self.key = keys.of_form(request) if self.on_page and self.is_bound else None
        self.present = {} if subject is None else self.values_now()
        self.initial = self.present | dict(self.initial)
        self.prepare()
        fields = self.fields
        self._now = {n: stale.plain(fields[n], v) for n, v in self.present.items() if n in fields}
        self.carried = {keys.FIELD: keys.draw(self.actor), "stage": self.stage}
        self.carried["was"] = json.dumps(self._now) if self._now else ""
        if not self.is_bound and (typed := unsent.take(request)):
            self._restore(typed)

    def values_now(self) -> dict[str, Any]:
        """For a form that edits its subject: the values that those fields have now."""
        return {}

    def prepare(self) -> None:
        """Fit the fields to the actor and the subject."""

    def ready(self) -> bool:
        """Asked last before the service is called. False: the form has more to show first."""
        return True

    def tell(self, result: Any) -> Told | None:
        """What the next page says of the result, if not merely that it is done."""
        return None

    def submit(self, service: Callable[..., Any]) -> bool:
        """Call the service with the cleaned fields. False: the form now says what is wrong.

        It raises AlreadyDone if this very form has been sent before.
        """
        if not self.is_bound:
            return False
        try:
            return self._submit(lambda: service(**self.cleaned_data))
        except Refused as refusal:
            self.add_error(None, explain(refusal))
        except (TooLarge, Overloaded, Http404) as error:
            self.add_error(None, str(error))
        except ValidationError as error:
            for name, problems in error.update_error_dict({}).items():
                self.add_error(name if name in self.fields else None, ValidationError(problems))
        return False

    def _submit(self, write: Callable[[], Any]) -> bool:
        if self.key:
            self.key.refuse_repeat()
        if self.on_page:
            self._catch_up()
        if not (self.is_valid() and self.ready()):
            return False
        self.result = self.key.once(write, self.tell, self.atomic) if self.key else write()
        self.told = self.tell(self.result)
        if self.told:
            messages.add_message(self.request, *self.told)
        if self._followed:
            labels = "; ".join(str(self[name].label) for name in self._followed)
            messages.warning(self.request, f"Changed elsewhere meanwhile, and left so: {labels}.")
        return True

    def _catch_up(self) -> None:
        data: Any = self.data
        self._followed, clashes = stale.merge(
            self.fields, data, stale.read(data.get("was", "")), self._now
        )
        for name in clashes:
            now = self._now[name]
            now = (", ".join(now) if isinstance(now, list) else now) or "empty"
            said = f"It was changed after you opened this page, and is now: {now}."
            self.add_error(name, f"{said} Send the form again if you still want yours.")
        if self.stage and data.get("stage", self.stage).split() != self.stage.split():
            said = f"This has changed since you saw it, and is now: {self.stage}."
            self.add_error(None, f"{said} Nothing was done; send it again if you still mean it.")

    def _restore(self, typed: Any) -> None:
        self.carried |= {name: typed[name] for name in self.carried if name in typed}
        self.initial = dict(self.initial) | {
            name: field.widget.value_from_datadict(typed, {}, name)
            for name, field in self.fields.items()
        }


def explain(refusal: Refused) -> str:
    return mark_safe(render_to_string("parts/refusal.html", {"refusal": refusal}).strip())


def model_fields(model: Any, *names: str, **widgets: Any) -> type[Form]:
    """A form base with these fields of a model, which starts from the subject's values."""

    def values_now(self: Form) -> dict[str, Any]:
        return forms.model_to_dict(self.subject, names) if isinstance(self.subject, model) else {}

    def form_field(field: Any, **options: Any) -> Any:
        if isinstance(field, models.IntegerField) and not field.choices:
            options["form_class"] = WholeNumber
        return field.formfield(**options)

    fields = forms.fields_for_model(model, names, widgets=widgets, formfield_callback=form_field)
    return type(f"{model.__name__}Fields", (Form,), {**fields, "values_now": values_now})


class WholeNumber(forms.IntegerField):
    """Typed into a text box: a browser's number box drops the k of "1k" and the comma of "1,5"."""

    widget = forms.TextInput({"inputmode": "numeric", "autocomplete": "off"})
    default_error_messages = {"invalid": "Enter a whole number in digits, such as 1500 or 1,500."}
    PATTERN = re.compile(r"[-+]?([0-9]{1,30}|[1-9][0-9]{0,2}(,[0-9]{3}){1,9})(\.00?)?")

    def to_python(self, value: Any) -> int | None:
        text = "" if value is None else str(value).strip()
        if text and not self.PATTERN.fullmatch(text):
            raise ValidationError(self.error_messages["invalid"], code="invalid")
        return super().to_python(text.replace(",", ""))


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
    return forms.DateField(label=label, widget=DateInput, validators=[known_year], **options)


def moment_field(label: str | None = None, **options: Any) -> forms.DateTimeField:
    """In Chicago time, unless it is given with an offset."""
    return forms.DateTimeField(
        label=label, widget=DateTimeInput, validators=[known_year], **options
    )


def known_year(value: date) -> None:
    if not FIRST_YEAR <= value.year < LAST_YEAR:
        raise ValidationError(f"Give a year from {FIRST_YEAR} to {LAST_YEAR - 1}.")


class ReasonForm(Form):
    reason = forms.CharField(max_length=200)


class ReasonsForm(Form):
    reasons = text_field()
