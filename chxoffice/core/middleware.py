from collections.abc import Callable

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
