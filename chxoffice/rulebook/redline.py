"""Two versions of a rule, with what was taken out and put in."""

import difflib
import re
from collections.abc import Iterator

from chxoffice.rulebook import filed
from chxoffice.rulebook.filed import Rule

Run = tuple[str, str]  # the HTML element that marks some words, and those words


class Redline:
    def __init__(self, old: Rule, new: Rule) -> None:
        self.rule, self.is_repeal = new, new.reserved and not old.reserved
        runs = _runs(_words(old.text), _words(new.text))
        self.runs = [(tag, re.sub(" ?\n ?", "\n", " ".join(words))) for tag, words in runs]
        self.parameters = [
            (name, old.parameters.get(name), value)
            for name, value in new.parameters.items()
            if value != old.parameters.get(name)
        ]

    @property
    def terms(self) -> list[tuple[str, list[Run]]]:
        """Each parameter that changes: its label, and its lines."""
        marked = []
        for name, old, new in self.parameters:
            about = filed.about(name)
            runs = _runs(about.lines(old), about.lines(new))
            marked.append((about.label, [(tag, line) for tag, lines in runs for line in lines]))
        return marked


def _words(text: str) -> list[str]:
    """A break between paragraphs counts as one."""
    return ["\n" if word.isspace() else word for word in re.findall(r"\S+|\n\s*", text.strip())]


def _runs(old: list[str], new: list[str]) -> Iterator[tuple[str, list[str]]]:
    for kind, a, b, c, d in difflib.SequenceMatcher(None, old, new).get_opcodes():
        if kind == "equal":
            yield "span", old[a:b]
            continue
        if old[a:b]:
            yield "del", old[a:b]
        if new[c:d]:
            yield "ins", new[c:d]
