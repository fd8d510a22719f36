from typing import Any

from django import forms
from django.contrib import messages

from chxoffice.core.retries import Told
from chxoffice.core.roles import Role
from chxoffice.members import links
from chxoffice.members.models import CONTACTS, Member, Token, User
from chxoffice.ui.forms import Form, model_fields

PERSON = ("first_name", "last_name", "email", "member")

NewMemberForm = model_fields(Member, "code", "name", "kind", "email", *CONTACTS)
MemberForm = model_fields(Member, "name", "kind", "email", *CONTACTS)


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


class LinkForm(Form):
    show = forms.BooleanField(
        label="Show me the link, to hand it over myself",
        required=False,
        help_text="It is shown once. Whoever holds it can choose the password.",
    )

    def prepare(self) -> None:
        super().prepare()
        self.fields["show"] = self.fields.pop("show")  # last
        unreachable = self.subject is not None and not self.subject.email
        self.fields["show"].initial = unreachable or links.mail_goes_to_files()

    def tell(self, result: Any) -> Told:
        """It is stored with the form's key, so it must never hold the link."""
        fields, user = self.cleaned_data, self.subject
        address = user.email if user else fields["email"]
        said = [f"Issued a link for {user}." if user else f"Added {fields['username']}."]
        lost = bool(address) and links.mail_goes_to_files()
        if lost:
            said.append(f"No mail server is set up, so the mail to {address} only goes to a file.")
        elif address:
            said.append(f"The link is being mailed to {address}.")
        if fields["show"]:
            said.append("It is shown only once: if you lose it, send another.")
        elif not address:
            said.append("There is no email address, so no invitation was sent.")
        return Told(messages.WARNING if lost else messages.SUCCESS, " ".join(said))


class NewUserForm(LinkForm, RolesForm, model_fields(User, "username", *PERSON)):  # type: ignore[misc]
    pass


class UserForm(RolesForm, model_fields(User, *PERSON, "is_active")):  # type: ignore[misc]
    pass
