"""Drafting: what a filing may change, and how that reads."""

from datetime import date, timedelta
from typing import Any

import msgspec
from django.core.exceptions import ValidationError
from django.db import transaction

from chxoffice.core import clock
from chxoffice.core.roles import Role, require
from chxoffice.members.models import User
from chxoffice.rulebook import filed, repeal, versions
from chxoffice.rulebook.models import Enactment
from matching.engine import parameters, wire
from reviews.cases import services as cases
from reviews.cases.periods import Periods
from reviews.filings import rule_changes
from reviews.filings.models import Filing

# The Act's own periods are parameters too, but no exchange's filing changes them.
STATUTORY = {name for name, citation in filed.owners().items() if citation.startswith("Act ")}
TYPES = {
    name: shape
    for name, shape in (
        *parameters.TYPES.items(),
        *((field.name, field.type) for field in msgspec.structs.fields(Periods)),
    )
    if name in filed.owners() and name not in STATUTORY
}
EARLIEST_CLOSE = "09:00"


def checked(changes: dict[str, Any]) -> dict[str, Any]:
    if "revision" in changes:
        raise ValidationError({"changes": "revision: It is the software's, and no rule's."})
    try:
        values = parameters.checked(changes, TYPES)
    except wire.Malformed as error:
        raise ValidationError({"changes": f"{error}."}) from None
    if values.get("close_time", EARLIEST_CLOSE) < EARLIEST_CLOSE:
        raise ValidationError({"changes": f"close_time: Expected {EARLIEST_CLOSE} or later."})
    return values


def checked_texts(texts: dict[str, Any]) -> dict[str, str]:
    rule_changes.check_texts(texts, versions.known())
    return texts


@transaction.atomic
def draft(actor: User, *, changes: Any = None, texts: Any = None, **fields: Any) -> Filing:
    require(actor, Role.COUNSEL)
    filing = Filing(changes=checked(changes or {}), texts=checked_texts(texts or {}), **fields)
    _check(filing)
    cases.begin(filing, f"{filing.number}: {filing.description}", status="draft")
    cases.note(filing, actor, "Drafted", filing.rule)
    return filing


@transaction.atomic
def revise(actor: User, filing: Filing, **fields: Any) -> None:
    """Only a draft. What the board has approved changes by amendment."""
    require(actor, Role.COUNSEL)
    filing = cases.lock(filing)
    cases.expect(filing, filing.rule, "draft")
    for name, value in fields.items():
        setattr(filing, name, value)
    filing.changes, filing.texts = checked(filing.changes or {}), checked_texts(filing.texts or {})
    filing.title = f"{filing.number}: {filing.description}"
    _check(filing)
    filing.save()
    cases.note(filing, actor, "Draft revised", filing.rule)


def _check(filing: Filing) -> None:
    rule_changes.check(filing)
    filing.full_clean(exclude=["kind", "title", "status", "opened_at", "closed_at", "case_ptr"])


def _day_before(filing: Filing) -> date:
    """Today, or the last day before the filing took effect."""
    first = Enactment.objects.filter(source=filing.number).first()
    return min(clock.today(), first.starts - timedelta(days=1)) if first else clock.today()


def all_changes(filing: Filing) -> dict[str, Any]:
    """Its parameters, with the switches that its repeals and reinstatements throw."""
    before = versions.parameters(_day_before(filing))
    return repeal.implied(filing.wording, before) | dict(filing.changes)


def redlines(filing: Filing) -> list[versions.Redline]:
    added = {c: versions.blank(c, **heading) for c, heading in filing.headings.items()}
    rules = versions.known() | versions.rulebook(_day_before(filing)) | added
    change = filing.wording, filing.changes, filing.number
    return [
        versions.Redline(rules[c], versions.amended(rules[c], *change))
        for c in filing.citations
        if c in rules
    ]
