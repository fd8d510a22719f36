from importlib import import_module
from typing import Any

from django.contrib import admin
from django.contrib.auth.models import Group
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django_otp.plugins.otp_totp.models import TOTPDevice

from chxoffice.core.roles import Role
from chxoffice.members import forms, inviting, services, two_step
from chxoffice.members.models import CONTACTS, Member, Token, User
from chxoffice.ui.backoffice import ReadOnlyAdmin, address
from chxoffice.ui.operations import operation
from chxoffice.ui.tags import pill

# Roles take the place of groups, and nobody may read another's authenticator key.
for module in ("django.contrib.auth.admin", "django_otp.plugins.otp_totp.admin"):
    import_module(module)
admin.site.unregister([Group, TOTPDevice])


@admin.register(Member)
class MemberAdmin(ReadOnlyAdmin):
    section = "Members"
    list_display = ["code", "name", "kind", "standing"]
    facts = [*list_display, "email", *CONTACTS]
    list_filter = ["kind"]
    search_fields = ["code", "name"]

    def standing(self, member: Member) -> str:
        stopped = "suspended" if member.suspended else "kill_switch_on" if member.blocked else ""
        return pill(stopped or "active")

    @operation("Add a member", forms.NewMemberForm, on_list=True)
    def add(self, request: Any, **fields: Any) -> Member:
        """ITS markets and NASD participants are listed here too, so that trades can name them."""
        return services.add_member(request.user, **fields)

    @operation("Edit", forms.MemberForm)
    def edit(self, request: Any, member: Member, **fields: Any) -> None:
        services.change_member(request.user, member, **fields)


@admin.register(User)
class UserAdmin(ReadOnlyAdmin):
    section = "Members"
    roles = [Role.OPERATOR]
    list_display = ["username", "full_name", "member", "role_names", "state"]
    list_select_related = ["member"]
    list_filter = ["is_active", "is_staff"]
    search_fields = ["username", "last_name", "member__code"]
    facts = [*list_display, "email"]
    panels = "members/user_panels.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        return User.objects.prefetch_related("password_links__issued_by")

    @admin.display(description="status")
    def state(self, user: User) -> str:
        return pill(user.status)

    def full_name(self, user: User) -> str:
        return user.get_full_name()

    @admin.display(description="roles")
    def role_names(self, user: User) -> str:
        return ", ".join(str(role.label) for role in Role if role in user.held_roles)

    @operation("Add a user", forms.NewUserForm, on_list=True)
    def add(self, request: Any, **fields: Any) -> object:
        """The user chooses a password through a link, which is mailed if you give an address."""
        return inviting.add(request, **fields)

    @operation("Edit", forms.UserForm, when=inviting.controls, why=inviting.NOT_YOURS)
    def edit(self, request: Any, user: User, **fields: Any) -> None:
        services.change_user(request.user, user, **fields)

    @operation(
        "Send a password link", forms.LinkForm, when=inviting.may_invite, why=inviting.why_not
    )
    def set_password(self, request: Any, user: User, show: bool) -> object:
        """A new invitation, or a way back in. Older links end; a present password still works."""
        return inviting.invite(request, user, show)

    @operation("Unlock sign-in", when=inviting.controls, why=inviting.NOT_YOURS)
    def unlock(self, request: Any, user: User) -> None:
        """Forget this user's wrong passwords."""
        services.unlock(request.user, user)

    @operation("Reset two-step sign-in", when=inviting.controls, why=inviting.NOT_YOURS)
    def reset_two_step(self, request: Any, user: User) -> None:
        """For a lost phone. Be sure who is asking."""
        two_step.reset(request.user, user)

    @operation("Issue a token", forms.TokenForm, when=inviting.controls, why=inviting.NOT_YOURS)
    def issue_token(self, request: Any, user: User, name: str) -> HttpResponse:
        secret = services.issue_token(request.user, user, name=name)
        context = {"title": "New token", "secret": secret, "back": address(user)}
        return self.page(request, "members/issued_token.html", user, context)

    def panel_context(self, request: HttpRequest, subject: User) -> dict[str, Any]:
        return {"tokens": subject.tokens.order_by("-id")}


@admin.register(Token)
class TokenAdmin(ReadOnlyAdmin):
    section = "Members"
    roles = [Role.OPERATOR]
    list_display = facts = ["name", "user", "prefix", "created_at", "revoked_at"]
    search_fields = ["name", "user__username", "prefix"]

    @operation(
        "Revoke", when=lambda user, token: not token.revoked_at, why="It is revoked already."
    )
    def revoke(self, request: Any, token: Token) -> None:
        """The token stops working at once, for good."""
        services.revoke_token(request.user, token)
