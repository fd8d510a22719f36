"""A user's own account: password and tokens."""

from functools import partial

from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from chxoffice.members import forms, services
from chxoffice.members.access import user_of


@login_required
def home(request: HttpRequest) -> HttpResponse:
    return redirect("admin:index" if user_of(request).is_staff else "market")


@login_required
@never_cache
def tokens(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    form = forms.TokenForm(request)
    form.submit(partial(services.issue_token, user, user))
    context = {"form": form, "secret": form.result, "tokens": user.tokens.order_by("-id")}
    return render(request, "members/tokens.html", context)


@login_required
@require_POST
def revoke_token(request: HttpRequest, pk: int) -> HttpResponse:
    user = user_of(request)
    token = get_object_or_404(user.tokens, pk=pk)
    services.revoke_token(user, token)
    messages.success(request, f"{token} is revoked.")
    return redirect("tokens")


@login_required
def change_password(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    form = forms.OwnPasswordForm(request)
    if form.submit(partial(services.set_password, user, user)):
        update_session_auth_hash(request, user)
        messages.success(request, "Your password is changed.")
        return redirect("home")
    return render(request, "members/password.html", {"form": form})
