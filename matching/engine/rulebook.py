"""The rulebook as the engine has it: every module of `rules`, and every parameter."""

from collections.abc import Mapping
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from msgspec import defstruct
from msgspec.structs import fields

from matching.engine import parameters, rules, wire
from matching.engine.rule import RULES

for module in iter_modules(rules.__path__):
    import_module(f"{rules.__name__}.{module.name}")

_Declared: Any = defstruct(
    "Declared",
    [(field.name, field.type) for rule in RULES for field in fields(rule.Parameters)],
    bases=(parameters.Common,),
    kw_only=True,
)


class Parameters(_Declared):
    @classmethod
    def read(cls, values: Mapping[str, Any]) -> "Parameters":
        """The engine's parameters, picked out of a rulebook's."""
        return wire.convert(values, cls)
