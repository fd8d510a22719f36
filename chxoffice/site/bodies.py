"""A request's body, read whole before Django sees it.

Django takes a body with no stated length for an empty one, and one that was cut short for a whole
one. Here every body gets its true length, and `middleware.limit_size` refuses what is amiss.
"""

from collections.abc import Callable
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from django.conf import settings

Application = Callable[[dict[str, Any], Any], Any]
FAULT = "chxoffice.body_fault"  # in the environment: a status, and what to say
CHUNK_BYTES = 2**16
CUT_SHORT = (400, "The body was cut short, so nothing was done.")


def limit_for(content_type: str) -> int:
    upload = content_type.lower().startswith("multipart/form-data")
    return int(settings.MAX_UPLOAD_BYTES if upload else settings.MAX_BODY_BYTES)


def read_whole(application: Application) -> Application:
    def wrapped(environ: dict[str, Any], start_response: Any) -> Any:
        if environ["REQUEST_METHOD"] in ("GET", "HEAD"):
            return application(environ, start_response)
        with SpooledTemporaryFile(settings.MAX_BODY_BYTES) as body:
            _take(environ, body)
            return application(environ, start_response)

    return wrapped


def _take(environ: dict[str, Any], body: IO[bytes]) -> None:
    kind, stated = environ.get("CONTENT_TYPE", ""), environ.get("CONTENT_LENGTH")
    limit = limit_for(kind)
    if not stated:
        if not environ.get("wsgi.input_terminated"):  # this server would never say where it ends
            if "HTTP_TRANSFER_ENCODING" in environ:
                environ[FAULT] = 411, "This server needs a Content-Length."
            return
    elif not stated.isdecimal() or len(stated) > 19 or int(stated) > limit:
        return
    most, stream = int(stated) if stated else limit + 1, environ["wsgi.input"]
    while body.tell() < most and (chunk := stream.read(min(CHUNK_BYTES, most - body.tell()))):
        body.write(chunk)
    length = body.tell()
    if length < most and (stated or _lacks_its_end(kind, body)):
        environ[FAULT] = CUT_SHORT
    body.seek(0)
    environ.update({"wsgi.input": body, "CONTENT_LENGTH": str(length)})


def _lacks_its_end(kind: str, body: IO[bytes]) -> bool:
    """Granian hides a break in the chunks. Cut JSON does not parse, but a cut upload would."""
    body.seek(max(0, body.tell() - 16))
    return kind.lower().startswith("multipart/") and not body.read().rstrip().endswith(b"--")
