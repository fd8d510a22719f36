"""What a service raises, beside Django's ValidationError (400) and PermissionDenied (403)."""


class Refused(Exception):
    """A rule forbids this."""

    def __init__(self, reason: str, rule: str, detail: str) -> None:
        super().__init__(f"{detail} (Rule {rule})")
        self.reason, self.rule, self.detail = reason, rule, detail


class RefusedOnRecord(Refused):
    """A refusal that the service has written down, so its transaction must still commit."""


class KeyTaken(Exception):
    """An Idempotency-Key has come again with another request."""

    def __init__(self) -> None:
        super().__init__("This Idempotency-Key was used for something else.")


class TooLarge(Exception):
    """Input past a stated limit."""


class Overloaded(Exception):
    """There is no room for the work now, and none of it was taken."""
