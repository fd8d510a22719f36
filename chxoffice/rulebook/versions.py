"""The rulebook on any day: the rules as filed, with the enactments that hold then."""

import difflib
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from django.db.models import Q
from msgspec.structs import replace

from chxoffice.rulebook import filed
from chxoffice.rulebook.filed import Rule
from chxoffice.rulebook.models import Enactment


def parameters(day: date) -> dict[str, Any]:
    values = filed.parameters()
    holding = Enactment.objects.filter(Q(ends=None) | Q(ends__gt=day), starts__lte=day)
    for changes in holding.values_list("parameters", flat=True):
        values |= changes
    return values


def rulebook(day: date) -> dict[str, Rule]:
    enactments = list(Enactment.objects.all())
    return {citation: on(series(citation, enactments), day) for citation in filed.history()}


def on(versions: list[Rule], day: date) -> Rule:
    return [version for version in versions if (version.since or day) <= day][-1]


def series(citation: str, enactments: Iterable[Enactment] | None = None) -> list[Rule]:
    """Every version of a rule, oldest first, those still to come included."""
    shipped = filed.history()[citation]
    own = [
        enactment
        for enactment in (Enactment.objects.all() if enactments is None else enactments)
        if citation in enactment.texts or enactment.parameters.keys() & shipped[-1].parameters
    ]
    days = {rule.since for rule in shipped} | {d for e in own for d in (e.starts, e.ends)}
    versions = [shipped[0]]
    for day in sorted(filter(None, days)):
        rule = replace(on(shipped, day), since=day)
        for enactment in own:
            if enactment.starts <= day < (enactment.ends or date.max):
                rule = amended(rule, enactment.texts, enactment.parameters, enactment.source)
        if replace(rule, since=None) != replace(versions[-1], since=None):
            versions.append(rule)
    return versions


def amended(rule: Rule, texts: dict[str, str], values: dict[str, Any], source: str) -> Rule:
    return replace(
        rule,
        text=texts.get(rule.citation, rule.text),
        parameters={name: values.get(name, value) for name, value in rule.parameters.items()},
        filing=source or rule.filing,
        reserved=rule.reserved and not (source and rule.citation in texts),
    )


class Redline:
    def __init__(self, old: Rule, new: Rule) -> None:
        self.rule = new
        self.runs = list(_runs(old.text.split(), new.text.split()))
        self.parameters = [
            (name, old.parameters.get(name), value)
            for name, value in new.parameters.items()
            if value != old.parameters.get(name)
        ]


def _runs(old: list[str], new: list[str]) -> Iterator[tuple[str, str]]:
    """Runs of words, each with the HTML element that marks it."""
    for kind, a, b, c, d in difflib.SequenceMatcher(None, old, new).get_opcodes():
        if kind == "equal":
            yield "span", " ".join(old[a:b])
            continue
        if old[a:b]:
            yield "del", " ".join(old[a:b])
        if new[c:d]:
            yield "ins", " ".join(new[c:d])
