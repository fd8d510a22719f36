from typing import Any

from django.db import models
from django.utils.module_loading import import_string

from matching.securities.models import Security


class Upload(models.Model):
    """A file to import. It is kept, so that what was previewed is what is confirmed."""

    KINDS = {
        "securities": "Securities",
        "members": "Members",
        "halts": "Halts",
        "references": "Tiers and prior closes",
        "restricted": "Stocks restricted under Rule 201",
    }

    kind = models.CharField(max_length=10, choices=KINDS)
    name = models.CharField(max_length=200)
    data = models.BinaryField()
    options = models.JSONField(default=dict)
    at = models.DateTimeField()
    result = models.TextField(blank=True)  # empty until imported; then a summary, and notes

    class Meta:
        verbose_name = "import"

    def __str__(self) -> str:
        return self.name

    def plan(self, progress: Any = iter) -> Any:
        cls = import_string(f"matching.files.{self.kind}.{self.kind.title()}Import")
        return cls(bytes(self.data), progress, **self.options)


class Halt(models.Model):
    """A regulatory halt as its market published it."""

    security = models.ForeignKey(Security, models.PROTECT, related_name="+")
    starts = models.DateTimeField()
    ends = models.DateTimeField(null=True, blank=True)
    reason = models.CharField(max_length=200, blank=True)
    state = models.CharField(max_length=10, default="waiting", db_index=True)  # halted, over

    class Meta:
        verbose_name = "imported halt"
        constraints = [models.UniqueConstraint(fields=["security", "starts"], name="halt_once")]

    def __str__(self) -> str:
        return f"{self.security_id} halted"
