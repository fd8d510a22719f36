"""What keeps a rule's text and its behaviour together: each follows the other."""

import re
from collections.abc import Mapping
from typing import Any

from chxoffice.rulebook import filed
from chxoffice.rulebook.filed import Rule

RESERVED = "Reserved."
OFF = {bool: False, str: "none"}  # by the type of a switch
REPEALING = re.compile(
    r"(rule )?(\(\w{1,4}\)|[\W0-9])*?(intentionally )?"
    r"(reserved( for future use)?|repealed|deleted|rescinded|omitted)\W*",
    re.IGNORECASE,
)


def is_reserved(text: str) -> bool:
    """Whether it repeals its rule, as "[Reserved]" or "(2) Reserved for future use." does."""
    return bool(len(text) < 80 and REPEALING.fullmatch(text))


def is_on(rule: Rule, switch: str, value: Any) -> bool:
    return bool(value == rule.adopted[switch] if rule.adopted else value not in OFF.values())


def is_off(rule: Rule, values: Mapping[str, Any]) -> bool:
    """Whether it has switches, and all that matter alone are off."""
    main = [name for name in rule.switches if name not in rule.refinements]
    return bool(main) and not any(is_on(rule, name, values[name]) for name in main)


def implied(texts: Mapping[str, str], values: Mapping[str, Any]) -> dict[str, Any]:
    """The switches that a filing's texts throw, given the parameters before it."""
    thrown: dict[str, Any] = {}
    for citation, text in texts.items():
        if (rule := filed.rules().get(citation)) is None:
            continue
        shipped = {name: rule.parameters[name] for name in rule.switches}
        if not is_reserved(text):
            thrown |= (rule.adopted or shipped) if is_off(rule, values) else {}
        elif not rule.adopted:
            thrown |= {name: OFF[type(value)] for name, value in shipped.items()}
        elif not is_off(rule, values):
            thrown = shipped | thrown
    return thrown
