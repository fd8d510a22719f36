from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse

View = Callable[[HttpRequest], HttpResponse]


def refuse_nul(get_response: View) -> View:
    """PostgreSQL cannot compare text that holds a NUL, so no address may bring one to a query."""

    def middleware(request: HttpRequest) -> HttpResponse:
        for name, values in [("path", [request.path]), *request.GET.lists()]:
            if "\x00" in "".join([name, *values]):
                return JsonResponse({name: ["Null characters are not allowed."]}, status=400)
        return get_response(request)

    return middleware


def limit_size(get_response: View) -> View:
    """Refuse an oversized request by its stated length, before any of it is read."""

    def middleware(request: HttpRequest) -> HttpResponse:
        upload = request.content_type == "multipart/form-data"
        limit = settings.MAX_UPLOAD_BYTES if upload else settings.MAX_BODY_BYTES
        length = request.META.get("CONTENT_LENGTH") or "0"
        if not str(length).isdecimal() or int(length) > limit:
            return JsonResponse({"detail": f"A body holds at most {limit:,} bytes."}, status=413)
        return get_response(request)

    return middleware


POLICY = "default-src 'self'; img-src 'self' data:; base-uri 'none'"
POLICY += "; form-action 'self'; frame-ancestors 'none'"
INLINE_STYLES = "; style-src 'self' 'unsafe-inline'"
LOOSER = {  # what the admin's theme and the API's page need. Neither runs inline scripts
    "/admin/": f"{INLINE_STYLES}; script-src 'self' 'unsafe-eval'",
    "/api/v1/docs/": INLINE_STYLES,
}


def content_security_policy(get_response: View) -> View:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        looser = (more for prefix, more in LOOSER.items() if request.path.startswith(prefix))
        response["Content-Security-Policy"] = POLICY + next(looser, "")
        return response

    return middleware
