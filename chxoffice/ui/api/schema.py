from typing import Any

from django.http import HttpResponse
from drf_spectacular.utils import extend_schema
from drf_spectacular.views import SpectacularAPIView
from rest_framework.request import Request

_rendered: dict[str, tuple[bytes | str, str]] = {}


class SchemaView(SpectacularAPIView):
    """Made once in each process: anyone may ask for it, and it takes seconds that orders need."""

    @extend_schema(exclude=True)
    def get(self, request: Request, *args: Any, **kwargs: Any) -> HttpResponse:
        renderer = request.accepted_renderer
        if (kind := renderer.media_type) not in _rendered:
            response = super().get(request, *args, **kwargs)
            content = renderer.render(response.data, kind, {})
            _rendered[kind] = content, response["Content-Disposition"]
        content, disposition = _rendered[kind]
        return HttpResponse(content, kind, headers={"Content-Disposition": disposition})
