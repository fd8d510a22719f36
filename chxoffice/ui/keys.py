"""The key under which a request's write is done once: see `core.retries`."""

import json
import secrets
from collections.abc import Iterator
from typing import Any

from django.core.exceptions import ValidationError
from django.http import HttpRequest, QueryDict
from django.utils.crypto import salted_hmac

from chxoffice.core.retries import Key, digest

HEADER, FIELD = "Idempotency-Key", "once"
MAX_KEY = 64


def header(request: Any) -> str | None:
    key: str | None = request.headers.get(HEADER)
    if key and not (len(key) <= MAX_KEY and key.isprintable()):
        raise ValidationError({HEADER: f"Expected at most {MAX_KEY} printable characters."})
    return key or None


def text_of(request: Any) -> str | None:
    """The key under which a request's commands go into the journal."""
    if not isinstance(request, HttpRequest):  # DRF's
        return header(request)
    key = of_form(request)
    return key.text if key else None


def of_call(request: Any) -> Key | None:
    """The key of a REST request. The order and spacing of its JSON do not matter."""
    if not (key := header(request)):
        return None
    return Key(request.user.pk, key, digest(_sent(request, request.data)))


def of_form(request: HttpRequest) -> Key | None:
    """A page that is sent again with something else typed into it is another write."""
    number = request.POST.get(FIELD) or request.headers.get(HEADER)
    if not number or not request.user.pk:
        return None
    typed = dict([*request.POST.lists(), *request.FILES.lists()], csrfmiddlewaretoken=[])
    sent = number.encode(errors="replace") + _sent(request, typed)
    text = salted_hmac(__name__, sent, algorithm="sha256").hexdigest()  # it may hold a password
    return Key(request.user.pk, text, text, daily=False)


def draw(user: Any) -> str:
    """A form's number. It says whose page the form is on."""
    return f"{user.pk}-{secrets.token_hex(12)}"


def _sent(request: Any, data: object) -> bytes:
    data = dict(data.lists()) if isinstance(data, QueryDict) else data
    whole = [request.method, request.get_full_path(), data]
    return json.dumps(whole, sort_keys=True, default=_plain).encode()


def _plain(value: Any) -> str:
    if not hasattr(value, "chunks"):
        return str(value)
    chunks: Iterator[bytes] = value.chunks()
    content = digest(b"".join(chunks))
    value.seek(0)
    return f"{value.name} {content}"
