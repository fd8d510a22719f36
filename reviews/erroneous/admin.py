from typing import Any

from django import forms as django_forms
from django.contrib import admin

from chxoffice.core.roles import OFFICE, Role
from chxoffice.members.models import User
from chxoffice.notices import services as notices
from chxoffice.ui.backoffice import ReadOnlyAdmin
from chxoffice.ui.forms import Form
from chxoffice.ui.operations import operation
from reviews.erroneous import forms, officers, requests
from reviews.erroneous.models import Call, Designation


class OfficerForm(Form):
    officer = django_forms.ModelChoiceField(User.objects.filter(is_staff=True, member=None))

    def prepare(self) -> None:
        field: Any = self.fields["officer"]
        field.help_text = "Those with the role Officer who are not yet designated."
        if not self.is_bound:
            free = set(notices.holders(Role.OFFICER)) - set(officers.designated())
            field.queryset = field.queryset.filter(pk__in=[user.pk for user in free])


@admin.register(Call)
class CallAdmin(ReadOnlyAdmin):
    section = "Trade reviews"
    list_display = facts = ["at", "member", "trade", "caller"]

    @operation("Record a call", forms.CallForm, roles=OFFICE, on_list=True)
    def record(self, request: Any, **fields: Any) -> Call:
        """The member must still ask in writing."""
        return requests.record_call(request.user, **fields)


@admin.register(Designation)
class DesignationAdmin(ReadOnlyAdmin):
    section = "Trade reviews"
    list_display = facts = ["officer", "made_at", "revoked_at"]

    @operation("Designate an officer", OfficerForm, roles=[Role.CEO], on_list=True)
    def designate(self, request: Any, **fields: Any) -> Designation:
        """A designated officer decides trade reviews, disruptions and unwinds."""
        return officers.designate(request.user, **fields)

    @operation(
        "Revoke",
        roles=[Role.CEO],
        when=lambda user, row: not row.revoked_at,
        why="It is revoked already.",
    )
    def revoke(self, request: Any, designation: Designation) -> None:
        officers.revoke(request.user, designation)
