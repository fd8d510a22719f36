"""Filings that bring in today's market rules, ready for counsel to copy."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

import msgspec

from chxoffice.rulebook import filed

EDITIONS = ("filed", "today")


class ModelFiling(msgspec.Struct, forbid_unknown_fields=True):
    name: str
    description: str
    purpose: str
    source: str
    adopts: tuple[str, ...] = ()  # rules that ship switched off
    amends: dict[str, str] = {}  # other rules' new texts
    sets: dict[str, Any] = {}  # other parameters
    assumes: tuple[str, ...] = ()  # beside its rules' own assumptions

    @property
    def rules(self) -> list[filed.Rule]:
        return [filed.rules()[citation] for citation in self.adopts]

    @property
    def texts(self) -> dict[str, str]:
        amended = {citation: " ".join(text.split()) for citation, text in self.amends.items()}
        return {rule.citation: rule.filed_text for rule in self.rules} | amended

    @property
    def changes(self) -> dict[str, Any]:
        return {n: value for rule in self.rules for n, value in rule.adopted.items()} | self.sets

    @property
    def terms(self) -> list[str]:
        return [filed.in_words(*change) for change in self.changes.items()]

    @property
    def assumptions(self) -> list[str]:
        return [*(text for rule in self.rules for text in rule.assumptions), *self.assumes]


@cache
def every() -> dict[str, ModelFiling]:
    tables = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {each.name: each for each in msgspec.convert(tables["filing"], list[ModelFiling])}


def changes(edition: str = "today") -> dict[str, Any]:
    """How an edition's parameters differ from those as filed."""
    adopted = every().values() if edition == "today" else ()
    return {name: value for model in adopted for name, value in model.changes.items()}
