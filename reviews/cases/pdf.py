"""A letter set as a PDF. Its fonts are embedded, and have Latin, Greek and Cyrillic letters."""

import io
import threading
import unicodedata
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any
from xml.sax.saxutils import escape

from django.http import FileResponse
from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import LETTER
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    CondPageBreak,
    Flowable,
    HRFlowable,
    KeepTogether,
    PageBreak,
    Paragraph,
    SimpleDocTemplate,
    Spacer,
)

from reviews.cases.letters import Letter

PLAIN, BOLD = "SourceSansPro-Regular", "SourceSansPro-Semibold"
MARGIN, PADDING = 66, 6  # points; the second is the frame's own
SOFT = HexColor("#4a5565")

LINE = ParagraphStyle("line", fontName=PLAIN, fontSize=10.5, leading=14, bulletFontName=PLAIN)
BODY = ParagraphStyle("body", LINE, spaceAfter=5)
LEAD = ParagraphStyle("lead", BODY, fontName=BOLD)
POINT = ParagraphStyle("point", BODY, leftIndent=18, bulletFontSize=10.5)
SMALL = ParagraphStyle("small", LINE, fontSize=9, leading=12, textColor=SOFT)
ITEM = ParagraphStyle("item", LINE, fontSize=8.5, leading=11, spaceAfter=3)
NAME = ParagraphStyle("name", LINE, fontName=BOLD, fontSize=19, leading=24)
SUBJECT = ParagraphStyle("subject", LEAD, fontSize=13, leading=17, spaceBefore=14)
HEADING = ParagraphStyle(
    "heading", LEAD, textColor=HexColor("#1a4f8a"), spaceBefore=7, spaceAfter=2
)


class SharingCanvas(Canvas):
    """Every document reads its glyphs through one cursor in the font, so they take turns."""

    turn = threading.Lock()

    def save(self) -> None:
        with self.turn:
            super().save()


def download(letter: Letter) -> FileResponse:
    return FileResponse(io.BytesIO(render(letter)), as_attachment=True, filename=letter.filename)


def render(letter: Letter) -> bytes:
    story, file = list(_story(letter)), io.BytesIO()

    def foot(canvas: Any, document: Any) -> None:
        canvas.setFont(PLAIN, 8.5)
        canvas.setFillColor(SOFT)
        canvas.drawString(MARGIN + PADDING, 38, f"{letter.reference} · {letter.copy}")
        canvas.drawRightString(LETTER[0] - MARGIN - PADDING, 38, f"Page {document.page}")

    SimpleDocTemplate(
        file,
        pagesize=LETTER,
        leftMargin=MARGIN,
        rightMargin=MARGIN,
        topMargin=48,
        bottomMargin=54,
        title=letter.reference,
        author=_printable(letter.exchange),
        subject=_printable(letter.case.title),
        creator="chxoffice",
        lang="en",
        initialFontName=PLAIN,
    ).build(story, foot, foot, SharingCanvas)
    return file.getvalue()


def _story(letter: Letter) -> Iterator[Flowable]:
    yield from _set(letter.exchange, NAME)
    yield from _set(" · ".join(letter.address), SMALL)
    yield HRFlowable(width="100%", thickness=0.8, color=SOFT, spaceBefore=6, spaceAfter=12)
    yield from _set(f"{letter.date}\n{letter.reference}", LINE)
    yield Spacer(0, 10)
    yield from _set("\n".join(letter.to), LINE)
    yield from _set(f"Decision: {letter.case.title}", SUBJECT)
    yield from _set(letter.warning, LEAD)
    for section in letter.sections:
        yield CondPageBreak(56)  # no heading alone at the foot of a page
        yield from _set(section.heading, HEADING)
        yield from _set(section.lead, LEAD)
        for paragraph in section.paragraphs:
            yield from _set(paragraph, BODY)
        for number, point in enumerate(section.points, 1):
            yield from _set(point, POINT, f"{number}.")
    line = HRFlowable(width=210, thickness=0.6, color=SOFT, spaceAfter=3, hAlign="LEFT")
    signed = _set("\n".join(letter.signature), LINE)
    yield KeepTogether([Spacer(0, 8), *_set("Sincerely,", LINE), Spacer(0, 28), line, *signed])
    if letter.schedule:
        yield PageBreak()
        yield from _set("Schedule", SUBJECT)
        for item in letter.schedule:
            yield from _set(item, ITEM)


def _set(text: str, style: ParagraphStyle, bullet: str | None = None) -> Iterator[Paragraph]:
    """A paragraph for each line. They take markup, so the text is escaped."""
    for line in text.splitlines():
        if line := _printable(line).strip():
            yield Paragraph(escape(line), style, bullet)
            bullet = None


def _printable(text: str) -> str:
    """A character that the fonts lack is given by its number, so that none is lost unseen."""
    known = _characters()
    if known.issuperset(text):
        return text
    return "".join(
        c if c in known else " " if c.isspace() else f"[U+{ord(c):04X}]"
        for c in unicodedata.normalize("NFC", text)
        if unicodedata.category(c) != "Cf"
    )


@cache
def _characters() -> frozenset[str]:
    """Registers the fonts, and returns what both can print."""
    folder = files("font_source_sans_pro") / "files"
    fonts: list[Any] = [TTFont(name, str(folder / f"{name}.ttf")) for name in (PLAIN, BOLD)]
    for font in fonts:
        pdfmetrics.registerFont(font)
    plain, bold = (font.face.charToGlyph.keys() for font in fonts)
    return frozenset(chr(code) for code in plain & bold if chr(code).isprintable())
