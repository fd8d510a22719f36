"""A second step at sign-in, with an authenticator app (TOTP)."""

import base64
from typing import Any

import django_otp
import segno
from django import forms
from django.conf import settings
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django_otp.plugins.otp_totp.models import TOTPDevice

from chxoffice.core import audit
from chxoffice.members.access import user_of
from chxoffice.members.models import User
from chxoffice.members.services import require_control
from chxoffice.ui import unsent
from chxoffice.ui.forms import Form
from chxoffice.ui.pages import View

OPEN_PATHS = ("/api/", "/two-step/", "/sign-out/")  # a token is its own proof


def gate(get_response: View) -> View:
    """Middleware. Whoever has enrolled, or is required to, gets no further without a code."""

    def middleware(request: Any) -> HttpResponse:
        if not request.path.startswith(OPEN_PATHS) and request.user.is_authenticated:
            user = request.user
            required = user.is_staff and settings.REQUIRE_TOTP
            if not user.is_verified() and (required or django_otp.user_has_device(user)):
                return redirect("two-step")
        return get_response(request)

    return middleware


def confirm(user: User, code: str) -> TOTPDevice:
    """A wrong code is committed too: each one doubles the wait before the next try."""
    with transaction.atomic():
        device = TOTPDevice.objects.select_for_update().filter(user=user).earliest("pk")
        if (right := device.verify_token(code.replace(" ", ""))) and not device.confirmed:
            device.confirmed = True
            device.save()
            audit.record(user, "Two-step sign-in set up", user)
    if not right:
        raise ValidationError({"code": "That code is wrong or used, or it came too soon."})
    return device


@transaction.atomic
def reset(actor: User, user: User) -> None:
    require_control(actor, user)
    TOTPDevice.objects.filter(user=user).delete()
    audit.record(actor, "Two-step sign-in reset", user)


class CodeForm(Form):
    atomic = False  # a wrong code is committed

    code = forms.CharField(
        max_length=10, widget=forms.TextInput({"autocomplete": "one-time-code", "autofocus": True})
    )


@login_required
@never_cache
def page(request: HttpRequest) -> HttpResponse:
    user = User.objects.get(pk=user_of(request).pk)
    device = TOTPDevice.objects.filter(user=user).order_by("pk").first()
    device = device or TOTPDevice.objects.create(user=user, name="Authenticator", confirmed=False)
    form = CodeForm(request)
    if form.submit(lambda code: confirm(user, code)):
        django_otp.login(request, form.result)
        return redirect(unsent.waiting_at(request) or "home")
    context: dict[str, Any] = {"form": form}
    if not device.confirmed:
        context["picture"] = segno.make(device.config_url).svg_data_uri(scale=4)
        context["key"] = base64.b32encode(device.bin_key).decode()
    return render(request, "members/two_step.html", context)
