"""A security's own halts. They add up: it trades only while none holds it."""

from datetime import datetime

from msgspec import Struct

from matching.engine.commands import Halt, HoldCommand, Source
from matching.engine.session import Session


class Hold(Struct, frozen=True, omit_defaults=True):
    reason: str = ""
    source: Source = "feed"
    ref: str = ""
    since: datetime | None = None  # None: the first revision kept no time


def after(holds: tuple[Hold, ...], command: HoldCommand, session: Session) -> tuple[Hold, ...]:
    """The holds once this one has begun or ended. A halt sent again only changes its reason."""
    if not session.corrections.separate_halts:
        return (Hold(command.reason),) if isinstance(command, Halt) else ()
    if isinstance(command, Halt):
        key, by_key = (command.source, command.ref), {(h.source, h.ref): h for h in holds}
        since = command.since or (by_key[key].since if key in by_key else session.now)
        by_key[key] = Hold(command.reason, *key, since)
        return tuple(by_key.values())
    return tuple(h for h in holds if h.source != command.source or command.ref not in ("", h.ref))
