"""What keeps a rule's text and its behaviour together: each follows the other."""

import re
from collections.abc import Mapping
from typing import Any

from chxoffice.rulebook import filed
from chxoffice.rulebook.filed import Rule

RESERVED = "Reserved."
OFF = {bool: False, str: "none"}  # by the type of a switch


def is_reserved(text: str) -> bool:
    """Whether this text repeals its rule, as "Reserved", "[Reserved]" or "Repealed." does."""
    return bool(re.fullmatch(r"\W*(reserved|repealed|deleted)\W*", text, re.I))


def is_off(rule: Rule, values: Mapping[str, Any]) -> bool:
    """Whether it has switches, and every one is off."""
    return bool(rule.switches) and all(values[name] in OFF.values() for name in rule.switches)


def implied(texts: Mapping[str, str], values: Mapping[str, Any]) -> dict[str, Any]:
    """The switches that a filing's texts throw, given the parameters before it."""
    thrown: dict[str, Any] = {}
    for citation, text in texts.items():
        if (rule := filed.rules().get(citation)) is None:
            continue
        on = {name: rule.parameters[name] for name in rule.switches}
        if is_reserved(text):
            thrown |= {name: OFF[type(value)] for name, value in on.items()}
        elif on and is_off(rule, values):
            thrown |= on
    return thrown
