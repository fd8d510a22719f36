from chxoffice.members.models import Member


class Controls(Member):
    """A member, as the engine sees it."""

    class Meta:
        proxy = True
        verbose_name_plural = "trading controls"
