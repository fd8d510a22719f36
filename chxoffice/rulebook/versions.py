"""The rulebook on any day: the rules as filed, with the enactments that hold then."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db.models import Q
from msgspec.structs import replace

from chxoffice.core.citations import ARTICLE
from chxoffice.rulebook import filed, repeal
from chxoffice.rulebook.filed import Rule
from chxoffice.rulebook.models import Enactment


def parameters(day: date, enactments: Iterable[Enactment] | None = None) -> dict[str, Any]:
    values = filed.parameters()
    if enactments is None:
        enactments = Enactment.objects.filter(Q(ends=None) | Q(ends__gt=day), starts__lte=day)
    for each in enactments:
        if each.holds_on(day):
            values |= (repeal.implied(each.texts, values) if each.source else {}) | each.parameters
    return values


def added(enactments: Iterable[Enactment]) -> dict[str, Rule]:
    """The rules that filings have added or will add, each still without its text."""
    return {
        citation: blank(citation, **heading)
        for enactment in enactments
        if enactment.ever_holds
        for citation, heading in enactment.headings.items()
    }


def blank(citation: str, title: str, article: str) -> Rule:
    return Rule(citation, title, text="", filing="", article=article, reserved=True)


def known() -> dict[str, Rule]:
    """Every rule that is, was or is about to be in the book. Its text is not today's."""
    return added(Enactment.objects.all()) | filed.rules()


def rulebook(day: date, enactments: Iterable[Enactment] | None = None) -> dict[str, Rule]:
    enactments = list(Enactment.objects.all() if enactments is None else enactments)
    every = [series(c, enactments) for c in dict.fromkeys([*filed.history(), *added(enactments)])]
    rules = [on(versions, day) for versions in every if (versions[0].since or day) <= day]
    rules = _in_order(rules)
    titles = article_titles(day, enactments)
    return {rule.citation: replace(rule, article=titles[rule.article]) for rule in rules}


def _in_order(rules: list[Rule]) -> list[Rule]:
    """An added rule follows the last in its article that has a lower number."""

    def number(rule: Rule) -> list[str]:
        return [part.zfill(9) for part in re.findall(r"\d+|[A-Za-z]+", rule.citation)]

    ordered = [rule for rule in rules if rule.citation in filed.rules()]
    for rule in rules[len(ordered) :]:
        kin = [place for place, other in enumerate(ordered) if other.article == rule.article]
        lower = [place for place in kin if number(ordered[place]) < number(rule)]
        ordered.insert(lower[-1] + 1 if lower else kin[0] if kin else len(ordered), rule)
    return ordered


def article_titles(day: date, enactments: Iterable[Enactment]) -> dict[str, str]:
    """Each article's title on a day, by its first. A filing gives it as the text of "Article X"."""
    enactments = list(enactments)
    texts = {name: text for e in enactments if e.holds_on(day) for name, text in e.texts.items()}
    titles = {}
    for rule in (filed.rules() | added(enactments)).values():
        name = article_name(rule.article)
        titles[rule.article] = f"{name}: {texts[name]}" if name in texts else rule.article
    return titles


def article_name(title: str) -> str:
    """Such as "Article XXA". Empty for a part of the book that has no number."""
    return title.partition(":")[0] if title.startswith(ARTICLE) else ""


def headings(rules: Iterable[Rule]) -> dict[str, Rule]:
    """The articles' titles in the guise of rules, so that they are amended and marked alike."""
    titles = {article_name(rule.article): rule.article for rule in rules}
    return {
        name: Rule(name, "Its title", title.partition(":")[2].strip(), "", article=title)
        for name, title in titles.items()
        if name
    }


def on(versions: list[Rule], day: date) -> Rule:
    """The first, on a day before there was any."""
    return [versions[0], *(version for version in versions if (version.since or day) <= day)][-1]


def is_repealed(citation: str, day: date) -> bool:
    return on(series(citation), day).reserved


def series(citation: str, enactments: Iterable[Enactment] | None = None) -> list[Rule]:
    """Every version of a rule, oldest first, those still to come included."""
    enactments = list(Enactment.objects.all() if enactments is None else enactments)
    shipped = filed.history().get(citation) or [added(enactments)[citation]]
    names = shipped[-1].parameters.keys()
    kin = {citation, *(c for c, rule in filed.rules().items() if names & rule.switches)}
    own = [e for e in enactments if kin & e.texts.keys() or names & e.parameters.keys()]
    days = {rule.since for rule in shipped} | {d for e in own for d in (e.starts, e.ends)}
    adding = [e for e in enactments if citation in e.headings and e.ever_holds]
    first = min((e.starts for e in adding), default=date.min)  # nothing amends a rule before then
    reworded: dict[int, str] = {}  # the filed text in whose place the operator put its own
    versions = [shipped[0]]
    for day in sorted(filter(None, days)):
        rule = replace(on(shipped, day), since=day)
        for enactment in own:
            if enactment.holds_on(day) and day >= first:
                texts, was = enactment.texts, reworded.setdefault(enactment.pk, rule.filed_text)
                if not enactment.source and (rule.reserved or was != rule.filed_text):
                    texts = {}
                rule = amended(rule, texts, enactment.parameters, enactment.source)
        if not rule.text and versions[-1].text:  # the filing that brought it in no longer holds
            values = rule.parameters
            rule = replace(versions[-1], since=day, text=repeal.RESERVED, reserved=True)
            rule = replace(rule, parameters=values)
        if replace(rule, since=None) != replace(versions[-1], since=None):
            versions.append(rule)
    unadopted = replace(versions[-1], text=shipped[0].filed_text, since=date.max)
    return [version for version in versions if version.text] or [unadopted]


def amended(rule: Rule, texts: dict[str, str], values: dict[str, Any], source: str) -> Rule:
    """A rule that is switched off reads "Reserved.", and gets its filed text back when it is on."""
    text, reserved = texts.get(rule.citation), rule.reserved
    if text and repeal.is_reserved(text) and (rule.is_essential or not source):
        text = None  # the first release took these, and went on enforcing the rule
    if source and rule.switches:
        values = repeal.implied(texts, filed.parameters() | rule.parameters) | values
    if text and source:
        reserved = repeal.is_reserved(text)
        rule = rule if reserved else replace(rule, filed_text=text)
    parameters = {name: values.get(name, value) for name, value in rule.parameters.items()}
    if rule.switches:
        reserved = repeal.is_off(rule, parameters)
        if reserved != repeal.is_reserved(text or rule.text or repeal.RESERVED):
            text = repeal.RESERVED if reserved else rule.filed_text
    if text:
        is_typed = rule.citation in texts
        whose = source or (filed.OPERATORS if is_typed else rule.source)
        rule = replace(rule, text=text, source=whose, filing="" if is_typed else rule.filing)
    return replace(rule, parameters=parameters, reserved=reserved, filing=source or rule.filing)
