"""A form that comes too late or a second time: its sender is told, and keeps what was typed.

When the session has ended or the CSRF token is stale, the fields wait in the session, and the form
is drawn with them the next time that the same user opens it. Passwords and files are not kept.
"""

from typing import Any

from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.utils.cache import add_never_cache_headers
from django.utils.deprecation import MiddlewareMixin
from django.utils.http import url_has_allowed_host_and_scheme

from chxoffice.core import retries
from chxoffice.ui import keys

MAX_KEPT = 2**17  # characters
MOST_FORMS = 8
SECRET = ("csrfmiddlewaretoken", "password", "again", "current")
UNSEEN = (keys.FIELD, "page", "was", "stage", "seen", "id")


class Middleware(MiddlewareMixin):
    def process_view(self, request: HttpRequest, *view: Any) -> HttpResponse | None:
        if request.method != "POST" or request.path.startswith("/api/"):
            return None
        if keys.FIELD not in request.POST or request.user.is_authenticated:
            return None
        kept = " What you typed is kept." if keep(request) else ""
        messages.warning(request, f"Your session had ended, so nothing was sent.{kept}")
        return redirect_to_login(page_of(request))

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        """Back must fetch a form anew: the old one's number is spent, and its values are stale."""
        if response.get("Content-Type", "").startswith("text/html"):
            add_never_cache_headers(response)
        return response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, retries.AlreadyDone):
            return None
        say_repeated(request, error)
        return redirect(page_of(request))


def say_repeated(request: HttpRequest, done: retries.AlreadyDone) -> None:
    if done.told:
        messages.add_message(request, *done.told)
    messages.warning(request, str(done))


def stale_page(request: HttpRequest, reason: str = "") -> HttpResponse:
    """In place of Django's page for a CSRF failure. Another site's form is given no second try."""
    own = f"{request.scheme}://{request.get_host()}"
    ours = request.headers.get("Origin", own) == own
    typed = _typed(request).lists() if ours else ()
    context = {
        "ours": ours,
        "kept": ours and keep(request),
        "page": page_of(request),
        "typed": [(name, ", ".join(v)) for name, v in typed if any(v) and name not in UNSEEN],
    }
    return render(request, "unsent.html", context, status=403)


def page_of(request: HttpRequest) -> str:
    """Where the form was. A button that posts elsewhere names its page."""
    page = request.POST.get("page", "")
    ours = page.startswith("/") and page.isprintable() and url_has_allowed_host_and_scheme(page, ())
    return page if ours else request.get_full_path()


def keep(request: HttpRequest) -> bool:
    typed = _typed(request).urlencode()
    if keys.FIELD not in request.POST or "page" in request.POST or len(typed) > MAX_KEPT:
        return False
    kept = [*request.session.get("unsent", {}).items(), (request.get_full_path(), typed)]
    request.session["unsent"] = dict(kept[-MOST_FORMS:])
    return True


def waiting_at(request: HttpRequest) -> str | None:
    """The last page whose fields are being kept."""
    return next(reversed(request.session.get("unsent", {})), None)


def take(request: HttpRequest) -> QueryDict | None:
    """What this user had typed into this page."""
    if not request.user.pk or not hasattr(request, "session") or "X-Live" in request.headers:
        return None
    if request.get_full_path() not in request.session.get("unsent", {}):
        return None
    typed = QueryDict(request.session["unsent"].pop(request.get_full_path()))
    request.session.modified = True
    if not typed.get(keys.FIELD, "").startswith(f"{request.user.pk}-"):
        return None
    messages.warning(request, "This is what you had typed. It is not sent yet.")
    return typed


def _typed(request: HttpRequest) -> QueryDict:
    typed = request.POST.copy()
    for name in SECRET:
        typed.pop(name, None)
    return typed
