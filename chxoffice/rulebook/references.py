"""Which rules mention which, read from their own words, so that new text needs no index."""

import re
from collections.abc import Iterable, Iterator

from chxoffice.rulebook.filed import Rule

NUMBER = r"\d+[A-Z]?(?:\.\d+[A-Z]?)?(?:\(\w+\))*(?:\.\d+)?"
MORE = r"(?:, | and | or | to )"
PARAGRAPH = r"\(\w+\)"  # the "(4)" of "2(b)(3) and (4)"


def citing(citation: str, rules: Iterable[Rule]) -> list[Rule]:
    """To cite a rule is to cite each of its paragraphs."""
    rules = list(rules)
    articles = "|".join(re.escape(name) for name in {rule.citation.split()[0] for rule in rules})
    pattern = re.compile(
        rf"\b(?:Article (?P<whole>\w+)(?:, Rules? )?|Rules? (?:(?P<named>{articles})\b ?)?"
        rf"|(?P<bare>{articles}) (?=\d))"
        rf"(?P<numbers>{NUMBER}(?:{MORE}(?:{NUMBER}|{PARAGRAPH}))*)?"
    )
    return [
        rule
        for rule in rules
        if rule.citation != citation
        and any(_covers(mention, citation) for mention in _mentions(rule, pattern))
    ]


def _mentions(rule: Rule, pattern: re.Pattern[str]) -> Iterator[str]:
    """A number with no article is in the rule's own."""
    for found in pattern.finditer(" ".join([rule.text, *rule.assumptions])):
        article = found["whole"] or found["named"] or found["bare"]
        if not found["numbers"]:
            yield article or ""
            continue
        article, last = article or rule.citation.split()[0], ""
        for joint, number in re.findall(rf"({MORE})?({NUMBER}|{PARAGRAPH})", found["numbers"]):
            if number.startswith("("):
                number = last.rpartition("(")[0] + number
            if joint == " to " and last.isdigit() and number.isdigit():
                yield from (f"{article} {n}" for n in range(int(last[:3]), int(number[:3])))
            yield f"{article} {number}"
            last = number


def _covers(mention: str, citation: str) -> bool:
    return citation == mention or citation.startswith(f"{mention}(")
