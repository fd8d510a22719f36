"""A firm's administrator manages its users and their tokens."""

from typing import Any

from django import forms as django_forms
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.cache import never_cache

from chxoffice.core.roles import FIRM, Role, require
from chxoffice.members import forms, inviting, services
from chxoffice.members.access import member_of, user_of
from chxoffice.members.models import Token, User
from chxoffice.ui.forms import Form, model_fields
from chxoffice.ui.operations import Operations, operation

ADMIN = [Role.FIRM_ADMIN]
OWN: dict[str, Any] = {"roles": ADMIN, "when": inviting.controls, "why": inviting.NOT_YOURS}
NAMES = ("first_name", "last_name", "email")


class RolesForm(forms.RolesForm):
    def prepare(self) -> None:
        super().prepare()
        field: Any = self.fields["roles"]
        field.choices = [(role.value, role.label) for role in FIRM]


class NewUserForm(forms.LinkForm, RolesForm, model_fields(User, "username", *NAMES)):  # type: ignore[misc]
    pass


class UserForm(RolesForm, model_fields(User, *NAMES, "is_active")):  # type: ignore[misc]
    pass


class RevokeForm(Form):
    token = django_forms.ModelChoiceField(Token.objects.none())

    def prepare(self) -> None:
        field: Any = self.fields["token"]
        field.queryset = self.subject.tokens.filter(revoked_at=None)


class FirmUsers(Operations):
    @operation("Add a user", NewUserForm, roles=ADMIN, on_list=True)
    def add(self, request: Any, **fields: Any) -> object:
        """The user chooses a password through a link, which is mailed if you give an address."""
        return inviting.add(request, member=request.user.member, **fields)

    @operation("Edit", UserForm, **OWN)
    def edit(self, request: Any, user: User, **fields: Any) -> None:
        services.change_user(request.user, user, **fields)

    @operation(
        "Send a password link",
        forms.LinkForm,
        roles=ADMIN,
        when=inviting.may_invite,
        why=inviting.why_not,
    )
    def password(self, request: Any, user: User, show: bool) -> object:
        """A new invitation, or a way back in. Older links end; a present password still works."""
        return inviting.invite(request, user, show)

    @operation("Issue a token", forms.TokenForm, **OWN)
    def token(self, request: Any, user: User, **fields: Any) -> HttpResponse:
        return _page(request, user, secret=services.issue_token(request.user, user, **fields))

    @operation("Revoke a token", RevokeForm, **OWN)
    def revoke(self, request: Any, user: User, token: Token) -> None:
        services.revoke_token(request.user, token)


USERS = FirmUsers()


def _colleague(request: HttpRequest, pk: int) -> User:
    user = get_object_or_404(User, pk=pk, member=member_of(request))
    require(user_of(request), Role.FIRM_ADMIN)
    return user


def _page(request: HttpRequest, user: User, **more: str) -> HttpResponse:
    offered = USERS.offered(request.user, user)
    buttons = [(op.label, reverse("colleague-do", args=[user.pk, n])) for n, op in offered.items()]
    context = {"person": user, "tokens": user.tokens.order_by("-pk"), "buttons": buttons, **more}
    context["withheld"] = USERS.withheld(request.user, user, ADMIN)
    return render(request, "members/colleague.html", context)


@login_required
def colleague(request: HttpRequest, pk: int) -> HttpResponse:
    return _page(request, _colleague(request, pk))


@login_required
@never_cache
def act(request: HttpRequest, name: str, pk: int | None = None) -> HttpResponse:
    person = None if pk is None else _colleague(request, pk)
    return USERS.form_page(
        request,
        name,
        person,
        address=lambda user: reverse("colleague", args=[user.pk]) if user else reverse("firm"),
    )
