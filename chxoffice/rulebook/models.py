from datetime import date

from django.db import models
from django.db.models.functions import Coalesce


class Enactment(models.Model):
    """Changes to the rulebook as filed, and the days on which they hold.

    Only its future is ever changed, so what held on a past day holds for ever.
    """

    source = models.CharField(max_length=40)  # an SEC file number; empty for an operator's text
    texts = models.JSONField(default=dict)  # by citation
    parameters = models.JSONField(default=dict)
    headings = models.JSONField(default=dict)  # the title and article of each rule that it adds
    starts = models.DateField()
    ends = models.DateField(null=True)  # the first day on which it no longer holds
    # What an amendment leaves alone goes on in a new row, which ranks where the first one did.
    continues = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")

    class Meta:
        # Where two overlap, the later prevails.
        ordering = [Coalesce("continues__starts", "starts"), Coalesce("continues_id", "id")]

    def __str__(self) -> str:
        return self.source or "The operator's wording"

    def holds_on(self, day: date) -> bool:
        return self.starts <= day < (self.ends or date.max)

    @property
    def ever_holds(self) -> bool:
        """False if it was called off before it began."""
        return self.holds_on(self.starts)
