from typing import Any

from django import forms as django_forms
from django.contrib import admin

from chxoffice.core.roles import OFFICE, Role
from chxoffice.members.models import User
from chxoffice.ui.backoffice import ReadOnlyAdmin
from chxoffice.ui.forms import Form
from chxoffice.ui.operations import operation
from reviews.erroneous import forms, officers, requests
from reviews.erroneous.models import Call, Designation


class OfficerForm(Form):
    officer = django_forms.ModelChoiceField(User.objects.filter(is_staff=True, member=None))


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
