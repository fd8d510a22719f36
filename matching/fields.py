"""Prices in the database and in forms. They are integers there too: SQLite has no decimals."""

from typing import Any, TypeVar

from django import forms
from django.core.exceptions import ValidationError
from django.db import models

from matching.engine.prices import Price

Set = TypeVar("Set", contravariant=True)
Get = TypeVar("Get", covariant=True)


class PriceField(models.BigIntegerField[Set, Get]):
    _pyi_private_set_type: Price
    _pyi_private_get_type: Price

    def from_db_value(self, value: int | None, expression: Any, connection: Any) -> Price | None:
        return None if value is None else Price(value)


class PriceFormField(forms.CharField):
    json_types = ("string", "number", "integer")
    widget = forms.TextInput({"inputmode": "decimal", "autocomplete": "off"})

    def to_python(self, value: Any) -> Any:
        text = super().to_python(value)
        try:
            return Price.parse(text.removeprefix("$")) if text else None
        except ValueError as error:
            raise ValidationError(f"{error}.") from None
