"""Short ways to write parts of the OpenAPI schema."""

from typing import Any

from drf_spectacular.utils import OpenApiResponse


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
