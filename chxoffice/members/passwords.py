"""The public pages on which a user asks for a link, and chooses a password with one."""

from functools import partial
from typing import Any

from django import forms as django_forms
from django.contrib import messages
from django.contrib.auth.views import INTERNAL_RESET_SESSION_TOKEN, PasswordResetConfirmView
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from redis import RedisError
from rest_framework.throttling import SimpleRateThrottle

from chxoffice.members import forms, links
from chxoffice.members.models import User


class Asking(SimpleRateThrottle):
    """For each client, whatever names it tries. Each account has a limit of its own too."""

    rate = "20/hour"

    def get_cache_key(self, request: Any, view: Any) -> str:
        return f"forgotten:{self.get_ident(request)}"

    def allows(self, request: Any) -> bool:
        try:
            return self.allow_request(request, request.resolver_match.func)
        except RedisError:
            return True


class ForgottenForm(django_forms.Form):
    name = django_forms.CharField(
        label="Username or email address",
        label_suffix="",
        max_length=254,
        widget=django_forms.TextInput(
            {"autocomplete": "username", "autocapitalize": "none", "autofocus": True}
        ),
    )


def forgotten(request: HttpRequest) -> HttpResponse:
    form, status = ForgottenForm(request.POST if request.method == "POST" else None), 200
    if form.is_valid():
        if Asking().allows(request):
            links.ask_reset(form.cleaned_data["name"])
            return redirect(f"{request.path}?asked")
        form.add_error(None, "Too many links have been asked for from here. Try again in an hour.")
        status = 429
    context = {
        "form": form,
        "asked": "asked" in request.GET and not form.is_bound,
        "lasts": links.RESET_LASTS,
        "most": links.MOST_RESETS,
        "no_mail": links.mail_goes_to_files(),
    }
    return render(request, "members/forgotten.html", context, status=status)


class LiveLinks:
    def check_token(self, user: User, token: str | None) -> bool:
        return links.find(user, token) is not None


class ChoosePassword(PasswordResetConfirmView):
    """It signs nobody in, so the second step is still asked for."""

    template_name = "members/choose_password.html"
    token_generator: Any = LiveLinks()
    http_method_names = ["get", "head", "post"]

    def get_form(self, form_class: Any = None) -> Any:
        form = forms.PasswordForm(self.request)
        form.carried, form.key = {}, None  # those are for a user who is signed in
        return form

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(**context) | {"person": self.user, "spent": links.SPENT}

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        form, user = self.get_form(), self.user
        assert isinstance(user, User)
        token = request.session[INTERNAL_RESET_SESSION_TOKEN]
        if not form.submit(partial(links.choose_password, user, token=token)):
            return self.form_invalid(form)
        del request.session[INTERNAL_RESET_SESSION_TOKEN]
        messages.success(request, f"Your password is set. Sign in as {user}.")
        return redirect("sign-in")
