"""The rulebook on any day: the rules as filed, with the enactments that hold then."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db.models import Q
from msgspec.structs import replace

from chxoffice.core.citations import ARTICLE
from chxoffice.rulebook import filed, repeal
from chxoffice.rulebook.filed import Rule
from chxoffice.rulebook.models import Enactment


def parameters(day: date) -> dict[str, Any]:
    values = filed.parameters()
    holding = Enactment.objects.filter(Q(ends=None) | Q(ends__gt=day), starts__lte=day)
    for source, texts, changes in holding.values_list("source", "texts", "parameters"):
        values |= (repeal.implied(texts, values) if source else {}) | changes
    return values


def added(enactments: Iterable[Enactment]) -> dict[str, Rule]:
    """The rules that filings have added or will add, each still without its text."""
    return {
        citation: blank(citation, **heading)
        for enactment in enactments
        if enactment.starts < (enactment.ends or date.max)
        for citation, heading in enactment.headings.items()
    }


def blank(citation: str, title: str, article: str) -> Rule:
    return Rule(citation, title, text="", filing="", article=article, reserved=True)


def known() -> dict[str, Rule]:
    """Every rule that is, was or is about to be in the book. Its text is not today's."""
    return added(Enactment.objects.all()) | filed.rules()


def rulebook(day: date) -> dict[str, Rule]:
    """An added rule comes last in its article."""
    enactments = list(Enactment.objects.all())
    every = [series(c, enactments) for c in dict.fromkeys([*filed.history(), *added(enactments)])]
    rules = [on(versions, day) for versions in every if (versions[0].since or day) <= day]
    articles = list(dict.fromkeys(rule.article for rule in rules))
    rules.sort(key=lambda rule: articles.index(rule.article))
    titles = article_titles(day, enactments)
    return {rule.citation: replace(rule, article=titles[rule.article]) for rule in rules}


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
    own = [
        enactment
        for enactment in enactments
        if citation in enactment.texts or enactment.parameters.keys() & shipped[-1].parameters
    ]
    days = {rule.since for rule in shipped} | {d for e in own for d in (e.starts, e.ends)}
    versions = [shipped[0]]
    for day in sorted(filter(None, days)):
        rule = replace(on(shipped, day), since=day)
        wording = rule.text
        for enactment in own:
            if enactment.holds_on(day):
                change = enactment.texts, enactment.parameters, enactment.source
                rule = amended(rule, *change, wording)
                wording = wording if repeal.is_reserved(rule.text) else rule.text
        if not rule.text and versions[-1].text:  # an added rule, whose filing no longer holds
            rule = replace(rule, text=repeal.RESERVED)
        if replace(rule, since=None) != replace(versions[-1], since=None):
            versions.append(rule)
    return [version for version in versions if version.text]


def amended(
    rule: Rule, texts: dict[str, str], values: dict[str, Any], source: str, wording: str = ""
) -> Rule:
    """`wording` is the text that comes back if a switch alone reinstates it."""
    text, reserved = texts.get(rule.citation), rule.reserved
    if text and repeal.is_reserved(text) and (rule.is_essential or not source):
        text = None  # the first release took these, and went on enforcing the rule
    if text and source:
        values = repeal.implied({rule.citation: text}, rule.parameters) | values
        reserved = repeal.is_reserved(text)
    parameters = {name: values.get(name, value) for name, value in rule.parameters.items()}
    if rule.switches:
        reserved = repeal.is_off(rule, parameters)
        if reserved and not rule.reserved:
            text = text or repeal.RESERVED
        elif not reserved and repeal.is_reserved(text or rule.text):
            text = wording or filed.rules()[rule.citation].text
    if text:
        rule = replace(rule, text=text, filing=source, origin="filed", is_operators=not source)
    if source:
        rule = replace(rule, filing=source, origin="filed")
    return replace(rule, parameters=parameters, reserved=reserved)
