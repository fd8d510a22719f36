"""The rulebook as filed, read from rules.toml. It needs no database, so `replay` can use it."""

import re
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

import msgspec


class Rule(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    citation: str
    title: str
    text: str
    filing: str  # the SEC file number
    assumptions: tuple[str, ...] = ()
    parameters: dict[str, Any] = {}

    @property
    def anchor(self) -> str:
        return re.sub(r"\W+", "-", self.citation).strip("-").lower()


@cache
def rules() -> dict[str, Rule]:
    """By citation, in the rulebook's order."""
    source = tomllib.loads((files(__package__) / "rules.toml").read_text(encoding="utf-8"))
    return {rule.citation: rule for rule in msgspec.convert(source["rule"], list[Rule])}


def parameters() -> dict[str, Any]:
    return {name: value for rule in rules().values() for name, value in rule.parameters.items()}
