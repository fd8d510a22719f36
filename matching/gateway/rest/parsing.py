from collections.abc import Mapping
from typing import IO, Any

from django.conf import settings
from rest_framework.exceptions import ValidationError
from rest_framework.parsers import BaseParser

from chxoffice.core.errors import TooLarge
from matching.engine import wire


class ExactJSONParser(BaseParser):
    """JSON whose numbers never pass through a float, within the limit on size."""

    media_type = "application/json"

    def parse(
        self,
        stream: IO[Any],
        media_type: str | None = None,
        parser_context: Mapping[str, Any] | None = None,
    ) -> Any:
        body = stream.read(settings.MAX_BODY_BYTES + 1)  # it may have been labelled an upload
        if len(body) > settings.MAX_BODY_BYTES:
            raise TooLarge(f"A body holds at most {settings.MAX_BODY_BYTES:,} bytes.")
        try:
            return wire.loads(body)
        except wire.Malformed as error:
            raise ValidationError({error.field or "body": [f"{error.problem}."]}) from None
