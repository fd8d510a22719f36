from urllib.parse import urlsplit

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.http.request import split_domain_port

from chxoffice.runtime.environment import LOOPBACK
from chxoffice.ui.pages import View


def public_host(get_response: View) -> View:
    """Middleware. Links lead to CHXOFFICE_URL, though a proxy drops the port or sends its own Host.

    nginx does the one with Debian's `proxy_params`, and the other without.
    """
    site = urlsplit(settings.SITE_URL)

    def middleware(request: HttpRequest) -> HttpResponse:
        if site.scheme == "https" and request.is_secure():
            name, _ = split_domain_port(request.META.get("HTTP_HOST", ""))
            if name in (site.hostname, *LOOPBACK):
                request.META["HTTP_HOST"] = site.netloc
        return get_response(request)

    return middleware
