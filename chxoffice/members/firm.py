"""A firm's administrator manages its users and their tokens."""

from typing import Any

from django import forms as django_forms
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.cache import never_cache

from chxoffice.core.roles import FIRM, Role, require
from chxoffice.members import forms, services
from chxoffice.members.access import member_of, user_of
from chxoffice.members.models import Token, User
from chxoffice.ui.forms import Form, model_fields
from chxoffice.ui.operations import Operations, operation

ADMIN = [Role.FIRM_ADMIN]
NAMES = ("first_name", "last_name", "email")


class RolesForm(forms.RolesForm):
    def prepare(self) -> None:
        super().prepare()
        field: Any = self.fields["roles"]
        field.choices = [(role.value, role.label) for role in FIRM]


class NewUserForm(forms.PasswordForm, RolesForm, model_fields(User, "username", *NAMES)):  # type: ignore[misc]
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
    def add(self, request: Any, **fields: Any) -> User:
        return services.add_user(request.user, member=request.user.member, **fields)

    @operation("Edit", UserForm, roles=ADMIN)
    def edit(self, request: Any, user: User, **fields: Any) -> None:
        services.change_user(request.user, user, **fields)

    @operation("Set password", forms.PasswordForm, roles=ADMIN)
    def password(self, request: Any, user: User, **fields: Any) -> None:
        services.set_password(request.user, user, **fields)

    @operation("Issue a token", forms.TokenForm, roles=ADMIN)
    def token(self, request: Any, user: User, **fields: Any) -> HttpResponse:
        return _page(request, user, secret=services.issue_token(request.user, user, **fields))

    @operation("Revoke a token", RevokeForm, roles=ADMIN)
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
    return render(request, "members/colleague.html", context)


@login_required
def colleague(request: HttpRequest, pk: int) -> HttpResponse:
    return _page(request, _colleague(request, pk))


@login_required
@never_cache
def act(request: HttpRequest, name: str, pk: int | None = None) -> HttpResponse:
    return USERS.form_page(
        request,
        name,
        None if pk is None else _colleague(request, pk),
        address=lambda user: reverse("colleague", args=[user.pk]) if user else reverse("firm"),
        show=lambda context: render(request, "operation.html", context),
    )
