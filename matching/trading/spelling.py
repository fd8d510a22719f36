"""What a sender may spell its own way, and the ids that no address could name."""

from typing import Any

from django.core.exceptions import ValidationError

LOWER = ("type", "side", "tif", "capacity", "kind", "yield", "action")
UPPER = ("account_type", "preferred", "member")


def respelt(fields: dict[str, Any]) -> dict[str, Any]:
    """Letter case is forgiven before the journal, so that `"IOC"` does not use up an id."""
    changed = {}
    for names, spell in ((LOWER, str.lower), (UPPER, str.upper)):
        for name in names:
            if type(value := fields.get(name)) is str and (right := spell(value).strip()) != value:
                changed[name] = right
    return fields | changed if changed else fields


def require_reachable(id: str) -> None:
    """Clients and proxies tidy `.` and `..` out of an address: `a/../b` would cancel `b`."""
    if "." in id and not {".", ".."}.isdisjoint(id.split("/")):
        raise ValidationError({"id": "An id goes into an address, so no part of it is . or .."})
