"""Keeps what a release had importable from its old place. Nothing in the project uses these."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any


def _each(names: str, old: str, new: str) -> dict[str, str]:
    return {f"{old}{name}": f"{new}{name}" for name in names.split()}


_CORE, _JOURNAL, _ENGINE = "chxoffice.core.", "matching.journal.", "matching.engine."

MODULES = {  # a package takes its modules with it, unless they are listed themselves
    **_each("api backoffice charts forms operations pages tags", _CORE, "chxoffice.ui."),
    **_each("admin backup management middleware tasks", _CORE, "chxoffice.site."),
    **_each("bulk logs schedule", _CORE, "chxoffice.runtime."),
    **_each("monitoring today urls", "chxoffice.", "chxoffice.site."),
    "chxoffice.core.management.base": "chxoffice.runtime.commands",
    "chxoffice.core.orphans": "chxoffice.runtime.child_processes",
    "chxoffice.core.tables": "chxoffice.tables",
    "chxoffice.home": "chxoffice.runtime.home",
    **_each("quoting replay summary whatif", _JOURNAL, "matching.analysis."),
    **_each(
        "replay whatif", f"{_JOURNAL}management.commands.", "matching.files.management.commands."
    ),
    "matching.console.api": "matching.gateway.rest.console",
    "matching.journal.in_force": "matching.journal.daily_parameters",
    "matching.journal.sources": "matching.journal.engine_inputs",
    "matching.trading.api": "matching.gateway.rest",
    "matching.trading.api.sandbox": "chxoffice.site.sandbox",
    "reviews.cases.reading": "reviews.cases.case_file",
    "reviews.filings.trials": "reviews.filings.replays",
}

NAMES = {  # by the module that has lost them, under its present name
    "chxoffice.rulebook.versions": _each("Redline", "", "chxoffice.rulebook.redline:"),
    "chxoffice.ui.backoffice": {
        **_each("SECTIONS navigation clock_label", "", "chxoffice.ui.navigation:"),
        "Desk": "chxoffice.ui.backoffice:ReadOnlyAdmin",
        "LongDesk": "chxoffice.ui.backoffice:LongListAdmin",
    },
    "chxoffice.ui.tags": {"desk_url": "chxoffice.ui.tags:admin_url"},
    "matching.analysis.whatif": _each("Fate Key", "", "matching.analysis.fates:"),
    "matching.engine.market": {
        **_each("SHORT_SALES", "", f"{_ENGINE}rules.short_sales:"),
        **_each("CLOSED", "", f"{_ENGINE}rules.hours:"),
        **_each("HALTED", "", f"{_ENGINE}rules.halts:"),
        **_each("MARKET_HALTED", "", f"{_ENGINE}rules.breakers:"),
        **_each("NOT_OPEN", "", f"{_ENGINE}rules.opening:"),
        **_each("SUSPENDED BLOCKED", "", f"{_ENGINE}rules.controls:"),
    },
    "matching.engine.models.ebook": _each(
        "Fill LIMIT_REQUIRED in_turn", "", f"{_ENGINE}models.base:"
    ),
    "matching.engine.parameters": {
        "BreakerRow": "matching.engine.rules.breakers:BreakerRow",
        "Parameters": "matching.engine.rulebook:Parameters",
    },
    "matching.engine.session": {"Hours": "matching._moved:Hours"},
    "matching.gateway.rest.schema": _each("answer", "", "chxoffice.ui.api.shapes:"),
    "matching.trading.ledger": _each("state_of", "", "matching.trading.states:"),
    "reviews.discipline.procedure": _each("BREACHES", "", "reviews.discipline.forms:"),
    "reviews.erroneous.evidence": _each("SALES", "", "matching._moved:"),
    "reviews.filings.forms": {"DaysForm": "reviews.filings.trial_form:TrialForm"},
    "reviews.filings.replays": _each("WORDS", "", "reviews.filings.findings:"),
    "reviews.cases.case_file": {"Reading": "reviews.cases.case_file:CaseFile"},
}


class _Finder:
    """It is the loader of an old name too."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if not name.startswith(("chxoffice.", "matching.", "reviews.")):
            return None
        if new := self._new(name):
            return find_spec(new) and ModuleSpec(name, self)  # type: ignore[arg-type]
        spec = None
        if name in NAMES or name.endswith((".admin", ".cases.procedure", ".engine")):
            spec = PathFinder.find_spec(name, path)
        if spec and type(spec.loader) is SourceFileLoader:
            spec.loader = _Loader(name, str(spec.origin))
        return spec

    def _new(self, name: str) -> str | None:
        old = max((old for old in MODULES if f"{name}.".startswith(f"{old}.")), default=None)
        return old and MODULES[old] + name.removeprefix(old)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._new(module.__name__) or "")


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        names, lost = vars(module), NAMES.get(module.__name__, {})
        admins = [name for name in names if name.endswith("Admin")]  # each was once a Desk
        lost = {f"{name[:-5]}Desk": f"{module.__name__}:{name}" for name in admins} | lost

        def find(name: str) -> Any:
            if name == "__all__":
                return [each for each in (*names, *lost) if not each.startswith("_")]
            if name not in lost:
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return resolve_name(lost[name])

        if lost:
            names["__getattr__"] = find
        if module.__name__ == "matching.engine":
            import_module("matching._moved")


sys.meta_path.insert(0, _Finder())
