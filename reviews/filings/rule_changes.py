"""Checking the rules that a filing amends, adds and repeals."""

import re
from datetime import date, time
from typing import Any

import msgspec
from django.core.exceptions import ValidationError

from chxoffice.core.citations import ARTICLE, anchor
from chxoffice.core.errors import Refused
from chxoffice.rulebook import filed, repeal, versions
from chxoffice.rulebook.filed import Rule
from chxoffice.rulebook.models import Enactment
from chxoffice.ui.forms import MAX_TEXT
from reviews.filings.models import Filing

MOST = 200  # rules added, and rules repealed
CITATION = re.compile(r"[A-Za-z0-9][A-Za-z0-9 ().-]{0,31}")
SPANS = [
    ("pre_open_time", "open_time"),
    ("open_time", "close_time"),
    ("bands_start_time", "bands_end_time"),
    ("hearing_earliest_time", "hearing_latest_time"),
]
UNSTORABLE = re.compile("[\0\ud800-\udfff]")


class Added(msgspec.Struct, forbid_unknown_fields=True):
    citation: str
    title: str
    text: str
    article: str = ""  # by default, that of the citation's first word


def check(filing: Filing) -> None:
    """It also puts `adds` and `repeals` into their stored form."""
    others = Enactment.objects.exclude(source=filing.number)
    rules = filed.rules() | versions.added(others)
    check_texts(filing.texts, rules)
    filing.repeals = _repeals(filing.repeals or [], rules)
    filing.adds = _adds(filing.adds or [], rules)
    for citation in filing.repeals:
        if not repeal.is_reserved(filing.texts.get(citation, repeal.RESERVED)):
            raise ValidationError({"repeals": f"{citation} is given new text too: do one."})
    for citation, text in filing.wording.items():
        if citation in rules and repeal.is_reserved(text):
            _check_repeal(rules[citation], filing.changes)


def check_edit(filing: Filing) -> None:
    """Leaving out is always allowed, so rules that clash with later filings can go one by one."""
    stored = Filing.objects.filter(pk=filing.pk).first()
    if not (stored and _is_part(filing, stored)):
        check(filing)
        _check_spans(filing.changes)


def _check_spans(changes: dict[str, Any]) -> None:
    values = versions.parameters(date.max) | changes
    for span in SPANS:
        first, last = (time.fromisoformat(values[name]) for name in span)
        if changes.keys() & span and first > last:
            start, end = (filed.in_words(name, values[name]) for name in span)
            raise ValidationError({"changes": f"These are in the wrong order. {start}. {end}."})


def _is_part(filing: Filing, whole: Filing) -> bool:
    return bool(
        filing.texts.items() <= whole.texts.items()
        and filing.changes.items() <= whole.changes.items()
        and filing.adds == [rule for rule in whole.adds if rule in (filing.adds or [])]
        and filing.repeals == [c for c in whole.repeals if c in (filing.repeals or [])]
    )


def check_texts(texts: dict[str, Any], rules: dict[str, Rule]) -> None:
    articles = versions.headings(rules.values())
    for citation, text in texts.items():
        if citation not in rules | articles or citation.startswith("Act "):
            raise ValidationError({"texts": f"The Exchange has no rule {citation!r}."})
        if not isinstance(text, str) or not text.strip() or UNSTORABLE.search(text):
            raise ValidationError({"texts": f"{citation}: Expected the rule's new text."})
        if citation in articles and (len(text) > 200 or "\n" in text or repeal.is_reserved(text)):
            problem = "Expected its title, in one line of at most 200 characters."
            raise ValidationError({"texts": f"{citation}: {problem} To end it, repeal it."})


def _check_repeal(rule: Rule, changes: dict[str, Any]) -> None:
    if rule.is_essential:
        detail = f"The exchange cannot run without Rule {rule.citation} ({rule.title})."
        raise Refused("essential_rule", rule.citation, detail)
    for name in rule.switches:
        if name in changes and repeal.is_on(rule, name, changes[name]):
            problem = f"It goes off with Rule {rule.citation}, and this filing turns it on."
            raise ValidationError({"changes": f"{filed.about(name).label}: {problem}"})


def _repeals(names: list[Any], rules: dict[str, Rule]) -> list[str]:
    """An article's name stands for all of its rules."""
    if len(names) > MOST or not all(isinstance(name, str) for name in names):
        raise ValidationError({"repeals": f"Expected a list of at most {MOST} citations."})
    found: list[str] = []
    for name in names:
        article = _article(name, rules)
        named = [name] if name in rules else [c for c, r in rules.items() if r.article == article]
        if not named or named[0].startswith("Act "):
            raise ValidationError({"repeals": f"The Exchange has no rule or article {name!r}."})
        found += named
    return list(dict.fromkeys(found))


def _adds(given: list[Any], rules: dict[str, Rule]) -> list[dict[str, str]]:
    def fault(problem: str) -> ValidationError:
        return ValidationError({"adds": problem})

    if len(given) > MOST:
        raise fault(f"Add at most {MOST} rules.")
    try:
        adds = msgspec.convert(given, list[Added])
    except msgspec.ValidationError as error:
        raise fault(f"{error}.") from None
    taken = {rule.anchor: citation for citation, rule in rules.items()}
    for rule in adds:
        citation = rule.citation = " ".join(rule.citation.split())
        if not CITATION.fullmatch(citation) or citation.startswith(("Act ", ARTICLE)):
            raise fault("Write a citation like XXA 9(a), in at most 32 characters.")
        if anchor(citation) in taken:
            raise fault(f"There is a Rule {taken[anchor(citation)]} already. Change its text.")
        taken[anchor(citation)] = citation
        rule.article = _article(rule.article or citation.split()[0], rules)
        rules = rules | {citation: versions.blank(citation, rule.title, rule.article)}
        for name, most in (("title", 200), ("article", 200), ("text", MAX_TEXT)):
            value = getattr(rule, name)
            if not 0 < len(value.strip()) <= most or UNSTORABLE.search(value):
                raise fault(f"{citation}: Expected its {name}, in at most {most:,} characters.")
        if repeal.is_reserved(rule.text):
            raise fault(f"{citation}: A new rule needs a text of its own.")
    return list(msgspec.to_builtins(adds))


def _article(name: str, rules: dict[str, Rule]) -> str:
    """The whole title of "XXA", "Article XXA" or "CBOE". Any other is that of a new article."""
    short = ARTICLE + name.partition(":")[0].strip().removeprefix(ARTICLE)
    titles = [rule.article for rule in rules.values() if rule.article.partition(":")[0] == short]
    live = (rule for rule in rules.values() if not repeal.is_reserved(rule.text))
    titles += [rule.article for rule in live if rule.citation.split()[0] == name.strip()]
    return titles[0] if titles else name.strip()
