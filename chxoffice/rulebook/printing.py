"""The rulebook, and marked rule text, set for a PDF."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby

from django.conf import settings
from reportlab.platypus import Flowable

from chxoffice.rulebook import versions
from chxoffice.rulebook.filed import Rule
from chxoffice.rulebook.redline import Redline
from chxoffice.ui import pdf


def rulebook(day: date) -> bytes:
    title = f"Rules as of {day.day} {day:%B %Y}"

    def story() -> Iterator[Flowable]:
        yield from pdf.head(settings.EXCHANGE_NAME, f"{title}. The SEC filings are the authority.")
        for article, rules in groupby(versions.rulebook(day).values(), lambda rule: rule.article):
            yield from pdf.heading(article, pdf.SUBJECT)
            for rule in rules:
                yield from _rule(rule)

    return pdf.build(story(), title=title, subject="The rulebook", footer=title)


def _rule(rule: Rule) -> Iterator[Flowable]:
    yield from pdf.heading(f"{rule.citation}: {rule.title}")
    yield from pdf.lines(rule.text, pdf.BODY)
    for _, about, lines in rule.terms:
        yield from pdf.lines(f"{about.label}: {'; '.join(lines)}", pdf.POINT, "•")
    for assumption in rule.assumptions:
        yield from pdf.lines(f"Assumption: {assumption}", pdf.NOTE)
    yield from pdf.lines(rule.source + (f", from {rule.since}" if rule.since else ""), pdf.NOTE)


def marked(redline: Redline) -> Iterator[Flowable]:
    yield from pdf.heading(f"{redline.rule.citation}: {redline.rule.title}", pdf.LEAD)
    yield pdf.marked(redline.runs)
    for label, lines in redline.terms:
        yield from pdf.lines(f"{label}:", pdf.LINE)
        for line in lines:
            yield pdf.marked([line], pdf.POINT)
