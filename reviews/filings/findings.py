"""What a what-if found: its parts summed up, and the past cases that it would have changed."""

import csv
import io
import zlib
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import msgspec

from chxoffice.core.citations import ARTICLE
from chxoffice.rulebook import filed, repeal
from chxoffice.tables import writing
from matching.analysis import whatif
from matching.analysis.whatif import Change
from reviews.cases import deadlines, timeliness
from reviews.cases import services as cases
from reviews.cases.procedure import PROCEDURES, Procedure
from reviews.filings.models import Filing, WhatIf

WORDS = "The engine runs on parameters, not on words."
NO_CASES = "There was no past case on which to try it."
MOST_CASES = 500  # that are listed


def bears_on_cases(filing: Filing, changes: Mapping[str, Any]) -> bool:
    return bool(changes.keys() & timeliness.parameters() or _repealed(filing))


def _repealed(filing: Filing) -> list[tuple[Procedure, str]]:
    """Each kind of case that could no longer begin, with the rule for want of which."""
    texts = filing.wording
    needs = (
        (kind, rule) for kind in PROCEDURES.values() for rule in (kind.rests_on, kind.enforces)
    )
    return list(
        {kind: rule for kind, rule in needs if repeal.is_reserved(texts.get(rule, ""))}.items()
    )


def report(trial: WhatIf) -> dict[str, Any]:
    periods = trial.changes.keys() & timeliness.parameters()
    tried = {
        rule.citation for rule in filed.rules().values() if trial.changes.keys() & rule.switches
    }
    tried |= {rule for _, rule in _repealed(trial.filing)}
    untried = {_text_of(c): WORDS for c in trial.filing.wording if c not in tried}
    on_cases, used = _on_cases(trial)
    untried |= dict.fromkeys(periods - used, NO_CASES)
    overrides = {name: value for name, value in trial.changes.items() if name not in periods}
    comparison = whatif.Comparison(overrides, untried)
    for sums in filter(None, trial.parts.values_list("sums", flat=True)):
        comparison.absorb(sums)
    comparison.changes = list(islice(changes(trial), whatif.MOST_LISTED))
    return comparison.report() | {"cases": on_cases}


def _text_of(citation: str) -> str:
    return (
        f"The title of {citation}"
        if citation.startswith(ARTICLE)
        else f"The text of Rule {citation}"
    )


def _on_cases(trial: WhatIf) -> tuple[dict[str, Any], set[str]]:
    """It also returns the parameters that some case depended on."""
    tried, rows, used = 0, [], set[str]()
    for act, due, parameters in timeliness.retry(trial.changes):
        tried += 1
        used.update(parameters)
        was_late, is_late = (deadlines.is_late(limit, act.at) for limit in (act.was_due, due))
        if was_late != is_late:
            came = f"{act.what}, from {act.member}, came at {cases.spoken(act.at)}."
            was, would_be = (
                f"{'Late' if late else 'In time'}: due by {cases.spoken(limit)}"
                for late, limit in ((was_late, act.was_due), (is_late, due))
            )
            rows.append((act.case, came, was, would_be))
    for kind, rule in _repealed(trial.filing):
        for pk, title in kind.model.objects.values_list("pk", "title"):
            tried += 1
            rows.append((pk, title, "It began", f"Refused: Rule {rule} is repealed"))
    rows.sort(reverse=True)
    return {"tried": tried, "changed": len(rows), "rows": rows[:MOST_CASES]}, used


def changes(trial: WhatIf, start: int = 0) -> Iterator[Change]:
    """The orders whose fate changed, from this place on. One part's are in memory at a time."""
    if trial.fates:
        rows = csv.reader(io.StringIO(zlib.decompress(trial.fates).decode()))
        for row in islice(rows, 1 + start, None):
            yield Change(
                *(
                    cell[1:] if cell[:1] == "'" and writing.FORMULA.match(cell[1:]) else cell
                    for cell in row
                )
            )
    for pk, count in trial.parts.values_list("pk", "changed"):
        if start < count:
            data = zlib.decompress(trial.parts.values_list("changes", flat=True).get(pk=pk))
            yield from msgspec.json.decode(data, type=list[Change])[start:]
        start = max(0, start - count)
