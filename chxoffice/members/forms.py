from typing import Any

from django import forms
from django.contrib import messages

from chxoffice.core.retries import Told
from chxoffice.core.roles import Role
from chxoffice.members.models import Member, Token, User
from chxoffice.ui.forms import Form, model_fields

PERSON = ("first_name", "last_name", "email", "member")

NewMemberForm = model_fields(Member, "code", "name", "kind", "email")
MemberForm = model_fields(Member, "name", "kind", "email")


class TokenForm(model_fields(Token, "name")):  # type: ignore[misc]
    def tell(self, result: Any) -> Told:
        shown = "Its secret is shown only once: if you lose it, revoke it and issue another."
        return Told(messages.INFO, f"The token “{self.cleaned_data['name']}” is issued. {shown}")


def password_field(label: str, autocomplete: str = "new-password") -> forms.CharField:
    widget = forms.PasswordInput({"autocomplete": autocomplete})
    return forms.CharField(label=label, widget=widget, strip=False, max_length=200)


class RolesForm(Form):
    roles = forms.MultipleChoiceField(
        choices=Role.choices,
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="A member's user without the trader role can look but not trade.",
    )

    def values_now(self) -> dict[str, Any]:
        return super().values_now() | {"roles": self.subject.roles}


class PasswordForm(Form):
    password = password_field("New password")
    again = password_field("New password again")

    def clean(self) -> dict[str, Any]:
        if self.cleaned_data.pop("again", None) != self.cleaned_data.get("password"):
            self.add_error("again", "The two passwords differ.")
        return self.cleaned_data


class OwnPasswordForm(PasswordForm):
    current = password_field("Current password", "current-password")
    field_order = ["current"]

    def clean(self) -> dict[str, Any]:
        if not self.actor.check_password(self.cleaned_data.pop("current", "")):
            self.add_error("current", "That is not your password.")
        return super().clean()


class NewUserForm(PasswordForm, RolesForm, model_fields(User, "username", *PERSON)):  # type: ignore[misc]
    pass


class UserForm(RolesForm, model_fields(User, *PERSON, "is_active")):  # type: ignore[misc]
    pass
