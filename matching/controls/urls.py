"""The firm's page: its controls, and for its administrator, its users."""

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from chxoffice.core.roles import FIRM, Role
from chxoffice.members.access import member_of, user_of
from chxoffice.members.models import Member
from matching.controls.models import Countdown
from matching.controls.operations import CONTROLS


@login_required
def firm(request: HttpRequest) -> HttpResponse:
    member = Member.objects.get(pk=member_of(request))
    offered = CONTROLS.offered(request.user, member)
    context = {
        "member": member,
        "countdown": Countdown.objects.filter(pk=member.pk).first(),
        "buttons": [(op.label, reverse("firm-do", args=[name])) for name, op in offered.items()],
        "withheld": CONTROLS.withheld(request.user, member, FIRM),
        "people": member.users.prefetch_related("password_links__issued_by"),
        "is_admin": user_of(request).has_role(Role.FIRM_ADMIN),
    }
    return render(request, "controls/firm.html", context)


@login_required
def act(request: HttpRequest, name: str) -> HttpResponse:
    return CONTROLS.form_page(
        request,
        name,
        Member.objects.get(pk=member_of(request)),
        address=lambda _: reverse("firm"),
    )


urlpatterns = [path("firm/", firm, name="firm"), path("firm/do/<slug:name>/", act, name="firm-do")]
