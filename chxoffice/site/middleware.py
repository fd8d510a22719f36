from django.http import HttpRequest, HttpResponse, JsonResponse

from chxoffice.site import bodies
from chxoffice.ui.pages import View

COMPRESSED = ("gzip", "x-gzip", "deflate", "br", "zstd", "compress")


def refuse_nul(get_response: View) -> View:
    """PostgreSQL cannot compare text that holds a NUL, so no address may bring one to a query."""

    def middleware(request: HttpRequest) -> HttpResponse:
        for name, values in [("path", [request.path]), *request.GET.lists()]:
            if "\x00" in "".join([name, *values]):
                return JsonResponse({name: ["Null characters are not allowed."]}, status=400)
        return get_response(request)

    return middleware


def limit_size(get_response: View) -> View:
    """Refuse a body that is too long, cut short or compressed. One that says it is too long is
    refused unread."""

    def middleware(request: HttpRequest) -> HttpResponse:
        limit = bodies.limit_for(request.content_type or "")
        length = str(request.META.get("CONTENT_LENGTH") or "0")
        fault = request.META.get(bodies.FAULT)
        if not length.isdecimal() or len(length) > 19 or int(length) > limit:
            fault = 413, f"A body holds at most {limit:,} bytes."
        elif request.META.get("HTTP_CONTENT_ENCODING", "").lower() in COMPRESSED:
            fault = 415, "Send the body uncompressed, with no Content-Encoding."
        if fault:
            return JsonResponse({"detail": fault[1]}, status=fault[0])
        return get_response(request)

    return middleware


POLICY = "default-src 'self'; img-src 'self' data:; base-uri 'none'"
POLICY += "; form-action 'self'; frame-ancestors 'none'"
INLINE_STYLES = "; style-src 'self' 'unsafe-inline'"
LOOSER = {"/api/v1/docs/": INLINE_STYLES}  # Swagger UI needs them


def content_security_policy(get_response: View) -> View:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        looser = (more for prefix, more in LOOSER.items() if request.path.startswith(prefix))
        response["Content-Security-Policy"] = POLICY + next(looser, "")
        return response

    return middleware
