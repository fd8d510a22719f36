"""Serving the OpenAPI schema, and short ways to write parts of it."""

from typing import Any

from django.http import HttpResponse
from drf_spectacular.utils import OpenApiResponse, extend_schema
from drf_spectacular.views import SpectacularAPIView
from rest_framework.request import Request

_rendered: dict[str, tuple[bytes | str, str]] = {}


def ref(name: str) -> dict[str, Any]:
    return {"$ref": f"#/components/schemas/{name}"}


def body(schema: dict[str, Any]) -> dict[str, Any]:
    return {"application/json": schema}


def answer(name: str, description: str) -> OpenApiResponse:
    return OpenApiResponse(ref(name), description)


def shape(**properties: Any) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "required": list(properties)}


def array(items: dict[str, Any], **limits: int) -> dict[str, Any]:
    return {"type": "array", "items": items, **limits}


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
