"""The rulebook as it ships, read from rules/*.toml. It needs no database, nor does `replay`."""

import tomllib
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, Literal

import msgspec

from chxoffice.core.citations import anchor


class Rule(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One version of a rule or an interpretation."""

    citation: str
    title: str
    text: str
    filing: str  # the SEC file number; empty if the rule is wholly our assumption
    article: str = ""
    since: date | None = None  # None: from the beginning
    reserved: bool = False
    assumptions: tuple[str, ...] = ()
    parameters: dict[str, Any] = {}
    enforced_by: Literal["engine", "procedure", "staff"] = "staff"
    switches: tuple[str, ...] = ()  # those of its parameters that its repeal turns off
    repealable: bool = False  # for a procedure's rule: nothing else rests on it

    @property
    def is_essential(self) -> bool:
        return not (self.enforced_by == "staff" or self.switches or self.repealable)

    @property
    def anchor(self) -> str:
        return anchor(self.citation)


@cache
def history() -> dict[str, list[Rule]]:
    """Each rule's versions, oldest first, by citation and in the rulebook's order."""
    versions: dict[str, list[Rule]] = {}
    for file in sorted(Path(__file__).with_name("rules").glob("*.toml")):
        for article in tomllib.loads(file.read_text(encoding="utf-8"))["article"]:
            for fields in article["rule"]:
                inherited = {"article": article["title"], "filing": article.get("filing", "")}
                inherited["enforced_by"] = article.get("enforced_by", "staff")
                text = {"text": " ".join(fields["text"].split())}
                rule = msgspec.convert(inherited | fields | text, Rule)
                versions.setdefault(rule.citation, []).append(rule)
    return versions


@cache
def rules() -> dict[str, Rule]:
    """As filed: with every filing in force."""
    return {citation: versions[-1] for citation, versions in history().items()}


def parameters() -> dict[str, Any]:
    return {name: value for rule in rules().values() for name, value in rule.parameters.items()}


@cache
def owners() -> dict[str, str]:
    """The rule to which each parameter belongs."""
    return {name: rule.citation for rule in rules().values() for name in rule.parameters}
