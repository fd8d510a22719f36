from typing import Any

from django.core.exceptions import ValidationError
from django.forms import CharField

from chxoffice.members.models import Member
from chxoffice.ui.filters import Code


class MemberField(CharField):
    def clean(self, value: Any) -> str:
        """An empty list would read as a firm that did nothing, so an unknown one is an error."""
        if not (text := super().clean(value)):
            return ""
        firms = Member.objects.values_list("pk", flat=True)
        found = firms.filter(pk=text.upper()) or firms.filter(name__iexact=text)
        found = found or firms.filter(name__istartswith=text)[:5]
        if len(found) > 1:
            raise ValidationError(f"Which member: {', '.join(found)}?")
        if not found:
            raise ValidationError("No member has this code or name.")
        return str(found[0])


class MemberCode(Code):
    """For staff: a code, or the beginning of a name."""

    field_class = MemberField
