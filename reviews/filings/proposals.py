"""Drafting: what a filing may change, and how that reads."""

from collections.abc import Collection
from datetime import date, timedelta
from functools import cache, partial
from typing import Any

import msgspec
from django.core.exceptions import ValidationError
from django.db import transaction

from chxoffice.core import clock
from chxoffice.core.roles import Role, require
from chxoffice.members.models import User
from chxoffice.rulebook import filed, model_filings, repeal, versions
from chxoffice.rulebook.filed import Rule
from chxoffice.rulebook.models import Enactment
from chxoffice.rulebook.redline import Redline
from matching.analysis.surveillance import thresholds
from matching.engine import parameters, wire
from reviews.cases import services as cases
from reviews.cases.periods import Periods
from reviews.filings import rule_changes
from reviews.filings.models import ENDED, Filing

# The Act's own periods are parameters too, but no exchange's filing changes them.
STATUTORY = {name for name, citation in filed.owners().items() if citation.startswith("Act ")}
TYPES = {
    name: shape
    for name, shape in (
        *parameters.TYPES.items(),
        *thresholds.TYPES.items(),
        *((field.name, field.type) for field in msgspec.structs.fields(Periods)),
    )
    if name in filed.owners() and name not in STATUTORY
}
EARLIEST_CLOSE = "09:00"
MODEL_BASIS = "Section 6(b)(5) of the Act: the change serves a fair and orderly market."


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
    """Only programs written for 0.1.0 call this."""
    rule_changes.check_texts(texts, versions.known())
    return texts


@transaction.atomic
def draft(actor: User, *, changes: Any = None, texts: Any = None, **fields: Any) -> Filing:
    require(actor, Role.COUNSEL)
    filing = Filing(changes=checked(changes or {}), texts=texts or {}, **fields)
    _check(filing)
    cases.begin(filing, f"{filing.number}: {filing.description}", status="draft")
    cases.note(filing, actor, "Drafted", filing.rule)
    return filing


def copy_model(actor: User, *, model: str, **fields: Any) -> Filing:
    """A draft, which counsel may then change like any other."""
    found = model_filings.every()[model]
    words = {"description": found.description, "purpose": found.purpose, "basis": MODEL_BASIS}
    based_on = "\n".join([f"{found.source}.", *(f"We assume: {a}" for a in found.assumptions)])
    return draft(
        actor, changes=found.changes, texts=found.texts, based_on=based_on, **words | fields
    )


@transaction.atomic
def revise(actor: User, filing: Filing, **fields: Any) -> None:
    """Only a draft. What the board has approved is filed as it is, and then amended."""
    require(actor, Role.COUNSEL)
    filing = cases.lock(filing)
    cases.expect(filing, filing.rule, "draft")
    for name, value in fields.items():
        setattr(filing, name, value)
    filing.changes, filing.texts = checked(filing.changes or {}), filing.texts or {}
    filing.title = f"{filing.number}: {filing.description}"
    _check(filing)
    filing.save()
    cases.note(filing, actor, "Draft revised", filing.rule)


def _check(filing: Filing) -> None:
    rule_changes.check_edit(filing)
    filing.full_clean(exclude=["kind", "title", "status", "opened_at", "closed_at", "case_ptr"])


def _days_before(filing: Filing) -> dict[str, date]:
    """For each of its rules: the day before it first changed it; or else today, or its last day."""
    last = (filing.status in ENDED and filing.steps.last()) or None
    days = dict.fromkeys(filing.citations, last.date if last else clock.today())
    for held in filing.held:
        for citation in days.keys() & {*held.texts, *map(filed.owners().get, held.parameters)}:
            days[citation] = min(days[citation], held.starts - timedelta(days=1))
    return days


def all_changes(filing: Filing) -> dict[str, Any]:
    """Its parameters, with the switches that its repeals and reinstatements throw."""
    days, values = _days_before(filing), cache(versions.parameters)
    thrown: dict[str, Any] = {}
    for citation, text in filing.wording.items():
        thrown |= repeal.implied({citation: text}, values(days[citation]))
    return thrown | dict(filing.changes)


def before(filing: Filing, day: date | None = None) -> dict[str, Rule]:
    """The rules and articles' titles, but for this filing. One that it adds has no text."""
    day, others = day or clock.today(), list(Enactment.objects.exclude(source=filing.number))
    coming = {c: versions.on(versions.series(c, others), day) for c in versions.added(others)}
    added = {c: versions.blank(c, **heading) for c, heading in filing.headings.items()}
    values = versions.parameters(day, others)
    shipped = {
        c: versions.amended(r, {}, values, "") if r.adopted else r for c, r in filed.rules().items()
    }
    rules = shipped | coming | versions.rulebook(day, others)
    return rules | versions.headings(rules.values()) | added


def redlines(filing: Filing) -> list[Redline]:
    rules, change = cache(partial(before, filing)), (filing.wording, filing.changes, filing.number)
    touched = (rules(day).get(citation) for citation, day in _days_before(filing).items())
    return [Redline(rule, versions.amended(rule, *change)) for rule in touched if rule]


def edited(
    filing: Filing,
    citation: str,
    text: str,
    changes: dict[str, Any] | None = None,
    kept: Collection[str] = (),
) -> dict[str, Any]:
    """The filing's fields, with one rule's new text and values.

    What is as the rule has it drops out, unless it is a parameter that is to be `kept`.
    """
    rule, changes = before(filing)[citation], changes or {}
    shown = versions.amended(rule, filing.wording, filing.changes, filing.number)
    texts, adds, repeals = dict(filing.texts), filing.adds, filing.repeals
    values = dict(filing.changes)
    is_reworded = text.split() != shown.text.split() or text.count("\n") != shown.text.count("\n")
    is_revived = shown.reserved and any(
        repeal.is_on(rule, n, changes[n]) for n in changes.keys() & rule.switches
    )
    if citation in filing.headings:
        adds = [each | {"text": text} if each["citation"] == citation else each for each in adds]
    elif is_reworded or (is_revived and repeal.is_reserved(text)):
        repeals = [each for each in repeals if each != citation]
        texts.pop(citation, None)
        if is_reworded and text != rule.text:
            texts[citation] = text
        if is_reworded and repeal.is_reserved(text) != shown.reserved:  # its switches follow
            values = {name: value for name, value in values.items() if name not in rule.switches}
    wording = texts | dict.fromkeys(repeals, repeal.RESERVED)
    unchanged = rule.parameters | repeal.implied(wording, filed.parameters() | rule.parameters)
    for name, value in changes.items():
        values.pop(name, None)
        if name in kept or value != checked({name: unchanged[name]})[name]:
            values[name] = value
    return {"texts": texts, "adds": adds, "repeals": repeals, "changes": values}
