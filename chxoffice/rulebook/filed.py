"""The rulebook as it ships, read from rules/*.toml. It needs no database, nor does `replay`."""

import tomllib
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, Literal

import msgspec
from msgspec.structs import replace

from chxoffice.core.citations import anchor
from chxoffice.rulebook import past
from chxoffice.rulebook.terms import About

OPERATORS = "The operator's wording"
SOURCES = {"cited": "Undated: a filing only cites it", "ours": "A rule of our own"}


class Rule(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One version of a rule or an interpretation."""

    citation: str
    title: str
    text: str
    filing: str  # the SEC file number; empty if this version is ours or the operator's
    article: str = ""
    since: date | None = None  # None: undated, so it shows on every day
    reserved: bool = False
    assumptions: tuple[str, ...] = ()
    parameters: dict[str, Any] = {}
    enforced_by: Literal["engine", "procedure", "staff"] = "staff"
    switches: tuple[str, ...] = ()  # those of its parameters that its repeal turns off
    repealable: bool = False  # for a procedure's rule: nothing else rests on it
    origin: Literal["filed", "cited", "ours"] = "filed"  # what its filing does for it
    source: str = ""  # whose words these are: a file number, or a phrase
    filed_text: str = ""  # the latest that was neither a repeal nor the operator's
    refinements: tuple[str, ...] = ()  # those of its switches that mean nothing without the others
    adopted: dict[str, Any] = {}  # for a rule that ships switched off: what puts it in force
    about: dict[str, About] = {}  # by parameter

    @property
    def is_essential(self) -> bool:
        return not (self.enforced_by == "staff" or self.switches or self.repealable)

    @property
    def anchor(self) -> str:
        return anchor(self.citation)

    @property
    def terms(self) -> list[tuple[str, About, list[str]]]:
        """Each parameter: its name, what it is, and its value in words."""
        return [(n, about(n), about(n).lines(value)) for n, value in self.parameters.items()]

    @property
    def is_operators(self) -> bool:
        return self.source == OPERATORS


@cache
def history() -> dict[str, list[Rule]]:
    """Each rule's versions, oldest first, by citation and in the rulebook's order."""
    versions: dict[str, list[Rule]] = {}
    for file in sorted(Path(__file__).with_name("rules").glob("*.toml")):
        for article in tomllib.loads(file.read_text(encoding="utf-8"))["article"]:
            for rule in _dated([_read(article, fields) for fields in article["rule"]]):
                versions.setdefault(rule.citation, []).append(rule)
    return versions


def _read(article: dict[str, Any], fields: dict[str, Any]) -> Rule:
    inherited = {"article": article["title"], "filing": article.get("filing", "")}
    inherited["enforced_by"] = article.get("enforced_by", "staff")
    rule = msgspec.convert(inherited | fields | {"text": " ".join(fields["text"].split())}, Rule)
    source = SOURCES.get(rule.origin) or rule.filing or SOURCES["ours"]
    rule = replace(rule, source=source, filed_text="" if rule.reserved else rule.text)
    if rule.adopted:
        return replace(rule, text="", reserved=True, switches=tuple(rule.adopted))
    filing = past.filings().get(rule.filing)
    return replace(rule, since=filing.rules_from) if filing and rule.origin == "filed" else rule


def _dated(article: list[Rule]) -> list[Rule]:
    """A rule of our own dates from the first in its article, or else from the first filing."""
    earliest = min(filing.rules_from for filing in past.filings().values() if filing.rules_from)
    first = min((rule.since for rule in article if rule.since), default=earliest)
    return [replace(rule, since=first) if rule.origin == "ours" else rule for rule in article]


@cache
def rules() -> dict[str, Rule]:
    """As filed: with every filing in force."""
    return {citation: versions[-1] for citation, versions in history().items()}


def parameters() -> dict[str, Any]:
    return {name: value for rule in rules().values() for name, value in rule.parameters.items()}


@cache
def owners() -> dict[str, str]:
    """The rule to which each parameter belongs: the first that has it."""
    found: dict[str, str] = {}
    for rule in rules().values():
        found |= {name: rule.citation for name in rule.parameters if name not in found}
    return found


def about(name: str) -> About:
    rule = rules().get(owners().get(name, ""))
    return (rule and rule.about.get(name)) or About.unknown(name)


def in_words(name: str, value: Any) -> str:
    """Such as "Least size of a cross with size: 25,000 shares"."""
    return f"{about(name).label}: {'; '.join(about(name).lines(value))}"
