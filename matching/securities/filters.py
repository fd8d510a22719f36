from typing import Any

from django.core.exceptions import ValidationError
from django.forms import CharField

from chxoffice.ui.filters import Code
from matching.securities.lookup import stored
from matching.securities.models import Security


class ListedField(CharField):
    def clean(self, value: Any) -> str:
        if not (text := super().clean(value)):
            return ""
        if not Security.objects.filter(pk=(symbol := stored(text))).exists():
            raise ValidationError("No security has this symbol.")
        return symbol


class Symbol(Code):
    field_class = ListedField
