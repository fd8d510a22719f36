"""Form 19b-4, whose page and PDF have the same items."""

from collections.abc import Iterator
from typing import NamedTuple

from django.conf import settings
from reportlab.platypus import Flowable

from chxoffice.rulebook import printing
from chxoffice.rulebook.redline import Redline
from chxoffice.ui import pdf
from chxoffice.ui.tags import words
from reviews.filings import proposals
from reviews.filings.models import Filing

NONE = "None."


class Item(NamedTuple):
    heading: str
    paragraphs: list[str]
    redlines: list[Redline] = []


def cover(filing: Filing) -> list[tuple[str, object]]:
    amendments = filing.steps.filter(step="amended").count()
    stage = words(filing.status).capitalize() + f", amendment no. {amendments}" * bool(amendments)
    facts = {"Description": filing.description, "Filed under": filing.get_path_display()}
    more = {"Stage": stage, "Filed": filing.filed_on, "Pilot expires": filing.pilot_expires}
    return [(name, value) for name, value in (facts | more).items() if value]


def items(filing: Filing) -> list[Item]:
    steps = list(filing.steps.all())
    latest = {step.step: step for step in steps}
    board = "The board has not yet approved the proposal."
    if "board_approved" in latest:
        board = f"The board approved the proposal on {latest['board_approved'].date}."
    if filing.path == Filing.Path.APPROVAL:
        summary = ("approved" in latest and latest["approved"].note) or "None is stated."
    else:
        waived = f" The wait was waived on {latest['waived'].date}." if "waived" in latest else ""
        summary = f"{filing.get_path_display()}.{waived}"
    letters = [f"{x.date}, {x.commenter} ({x.position}): {x.summary}" for x in filing.letters.all()]
    amendments = enumerate((step for step in steps if step.step == "amended"), 1)
    exhibits = [f"Amendment no. {number}, {step.date}. {step.note}" for number, step in amendments]
    exhibits += [f"{p.name} {p.description}" for p in filing.attachments.defer("data")]
    marks = "New text is underlined, and deleted text is struck out."
    return [
        Item("1. Text of the proposed rule change", [marks], proposals.redlines(filing)),
        Item("2. Procedures of the Exchange", [board]),
        Item(
            "3. Purpose and statutory basis",
            [f"(a) {filing.purpose or '—'}", f"(b) {filing.basis or '—'}"],
        ),
        Item("4. Burden on competition", [filing.burden or "—"]),
        Item("5. Comments received", letters or ["None has been received."]),
        Item(
            "6. Extension of the time for Commission action",
            [f"The time is extended to {filing.action_due}." if "extended" in latest else NONE],
        ),
        Item("7. Basis for summary or accelerated effectiveness", [summary]),
        Item("8. Rules of others on which it is based", [filing.based_on or "—"]),
        Item("9. Exhibits", exhibits or [NONE]),
    ]


def render(filing: Filing) -> bytes:
    title = f"Form 19b-4: {filing.number}"

    def story() -> Iterator[Flowable]:
        yield from pdf.head(title, f"A proposed rule change by {settings.EXCHANGE_NAME}")
        for name, value in cover(filing):
            yield from pdf.lines(f"{name}: {value}", pdf.LINE)
        for item in items(filing):
            yield from pdf.heading(item.heading)
            for paragraph in item.paragraphs:
                yield from pdf.lines(paragraph, pdf.BODY)
            for redline in item.redlines:
                yield from printing.marked(redline)

    return pdf.build(story(), title=title, subject=filing.description, footer=title)
