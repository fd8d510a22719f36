"""An operation's form as a REST body: its schema, and its fields read from JSON."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from rest_framework.request import Request

from chxoffice.core import retries
from chxoffice.ui import keys
from chxoffice.ui.forms import Form
from chxoffice.ui.operations import Operation, Operations

PYTHON_TYPES = {
    "string": str,
    "integer": int,
    "number": Decimal,
    "boolean": bool,
    "object": dict,
    "objects": list,
    "values": list,
}


def json_types(field: forms.Field) -> list[str]:
    if explicit := getattr(field, "json_types", None):
        return list(explicit)
    if getattr(field, "is_list", False) or isinstance(field.widget, forms.SelectMultiple):
        return ["array"]
    if isinstance(field.widget, forms.CheckboxSelectMultiple):
        return ["array"]
    if isinstance(field, forms.BooleanField):
        return ["boolean"]
    if isinstance(field, forms.IntegerField):
        return ["integer"]
    return ["string", "integer"] if isinstance(field, forms.ModelChoiceField) else ["string"]


def takes_file(form: type[Form]) -> bool:
    return any(isinstance(field, forms.FileField) for field in form.base_fields.values())


def described(operation: Operation) -> dict[str, Any]:
    """Arguments for `extend_schema`."""
    description = f"{operation.help} Roles: {', '.join(operation.roles)}.".strip()
    return {
        "summary": operation.label,
        "description": description,
        "request": _body(operation.form),
    }


def perform(
    performer: Operations, name: str, request: Request, subject: Any, partial: bool = False
) -> Any:
    """With `partial`, the service gets only the fields that the body names."""
    operation = performer.permitted(request.user, name, subject)

    def write() -> Any:
        fields = _cleaned(operation.form, request, subject)
        if partial:
            fields = {name: value for name, value in fields.items() if name in request.data}
        return performer.call(operation, request, subject, **fields)

    if not operation.form.atomic:  # it sends a command, and gives the key to the journal
        return write()
    return once(request, write)


def once(request: Any, write: Callable[[], Any]) -> Any:
    """Do a write under the request's Idempotency-Key. A repeat gives the object that it gave."""
    key = keys.of_call(request)
    try:
        return key.once(write) if key else write()
    except retries.AlreadyDone as done:
        request.repeated = True
        return done.result


def _body(form: type[Form]) -> dict[str, Any] | None:
    properties = {name: _field_schema(field) for name, field in form.base_fields.items()}
    required = [name for name, field in form.base_fields.items() if field.required]
    shape = {"type": "object", "properties": properties, "required": required}
    kind = "multipart/form-data" if takes_file(form) else "application/json"
    return {kind: shape | {"additionalProperties": False}} if properties else None


def _cleaned(form: type[Form], request: Any, subject: Any) -> dict[str, Any]:
    """The form's fields. A form would read any value as text, so JSON types are checked first."""
    data: Any = request.data
    chunked = form.base_fields and "Transfer-Encoding" in request.headers  # they may have broken
    if not request.stream and (chunked or form.needs_body):
        raise ValidationError({"body": "It is empty. To give no fields, send {}."})
    if takes_file(form):
        data = data if isinstance(data, dict) else {}
        bound = form(request, subject, data=data, files=request.FILES)
        for name, field in bound.fields.items():  # a checkbox would take "0" or "no" for true
            is_flag = isinstance(field, forms.BooleanField)
            if is_flag and str(data.get(name, False)).lower() not in ("true", "false"):
                raise ValidationError({name: "Expected true or false."})
    elif isinstance(data, dict):
        given = {k: _respelt(form.base_fields.get(k), v) for k, v in data.items() if v is not None}
        bound = form(request, subject, data=given)
        faults = {name: _fault(bound.fields.get(name), value) for name, value in data.items()}
        blank = [name for name in form.never_blank if not str(data.get(name)).strip()]
        faults |= dict.fromkeys(blank, "It is blank. Give a value, or leave the field out.")
        if any(faults.values()):
            raise ValidationError({name: fault for name, fault in faults.items() if fault})
    else:
        raise ValidationError({"body": "Expected a JSON object."})
    if not bound.is_valid():
        raise ValidationError(bound.errors.as_data())
    return bound.cleaned_data


def _respelt(field: forms.Field | None, value: Any) -> Any:
    """A choice, or a member's code, in any letter case."""
    if not isinstance(value, str) or not isinstance(field, forms.ChoiceField):
        return value
    if isinstance(field, forms.ModelChoiceField):
        return value if field.to_field_name else value.upper()
    choices: Any = field.choices
    return next((each for each, _ in choices if str(each).lower() == value.lower()), value)


def _fault(field: forms.Field | None, value: Any) -> str:
    if field is None:
        return "No such field."
    kinds = json_types(field)
    if kinds == ["array"]:
        texts = isinstance(value, list) and all(type(item) is str for item in value)
        return "" if value is None or texts else "Expected a list of strings."
    if value is None or any(type(value) is PYTHON_TYPES[kind] for kind in kinds):
        return ""
    return "Expected a list." if kinds == ["values"] else f"Expected {' or '.join(kinds)}."


def _field_schema(field: forms.Field) -> dict[str, Any]:
    kinds = json_types(field)
    schema: dict[str, Any] = {"type": kinds[0] if len(kinds) == 1 else kinds}
    if description := field.help_text or field.label:
        schema["description"] = str(description)
    if kinds == ["objects"]:
        schema |= {"type": "array", "items": {"type": "object"}}
    elif kinds == ["values"]:
        schema |= {"type": "array", "items": {}}
    elif kinds == ["array"]:
        schema["items"] = {"type": "string"}
    elif type(field) is forms.ChoiceField and isinstance(field.choices, list) and field.choices:
        schema["enum"] = [value for value, _ in field.choices]
    if kinds == ["integer"] and not field.required:
        schema["type"] = ["integer", "null"]
    for cls, name in (
        (forms.FileField, "binary"),
        (forms.DateField, "date"),
        (forms.DateTimeField, "date-time"),
    ):
        if isinstance(field, cls):
            schema["format"] = name
    if kinds == ["string"] and (length := getattr(field, "max_length", None)):
        schema["maxLength"] = length
    return schema
