"""Setting a PDF. Its fonts are embedded, and have Latin, Greek and Cyrillic letters."""

import io
import threading
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.resources import files
from typing import Any
from xml.sax.saxutils import escape

from django.conf import settings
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
    Paragraph,
    SimpleDocTemplate,
)

PLAIN, BOLD = "SourceSansPro-Regular", "SourceSansPro-Semibold"
MARGIN, PADDING = 66, 6  # points; the second is the frame's own
SOFT = HexColor("#4a5565")

LINE = ParagraphStyle("line", fontName=PLAIN, fontSize=10.5, leading=14, bulletFontName=PLAIN)
BODY = ParagraphStyle("body", LINE, spaceAfter=5)
LEAD = ParagraphStyle("lead", BODY, fontName=BOLD)
POINT = ParagraphStyle("point", BODY, leftIndent=18, bulletFontSize=10.5)
SMALL = ParagraphStyle("small", LINE, fontSize=9, leading=12, textColor=SOFT)
NOTE = ParagraphStyle("note", SMALL, leftIndent=12, spaceAfter=2)
ITEM = ParagraphStyle("item", LINE, fontSize=8.5, leading=11, spaceAfter=3)
NAME = ParagraphStyle("name", LINE, fontName=BOLD, fontSize=19, leading=24)
SUBJECT = ParagraphStyle("subject", LEAD, fontSize=13, leading=17, spaceBefore=14)
HEADING = ParagraphStyle(
    "heading", LEAD, textColor=HexColor("#1a4f8a"), spaceBefore=7, spaceAfter=2
)
MARKS = {
    "span": "{}",
    "ins": '<font color="#066b4a"><u>{}</u></font>',
    "del": '<font color="#b02234">[<strike>{}</strike>]</font>',
}


class SharingCanvas(Canvas):
    """Every document reads its glyphs through one cursor in the font, so they take turns."""

    turn = threading.Lock()

    def save(self) -> None:
        with self.turn:
            super().save()


def download(content: bytes, filename: str) -> FileResponse:
    return FileResponse(io.BytesIO(content), as_attachment=True, filename=filename)


def build(story: Iterable[Flowable], *, title: str, subject: str, footer: str) -> bytes:
    _characters()
    file = io.BytesIO()

    def foot(canvas: Any, document: Any) -> None:
        canvas.setFont(PLAIN, 8.5)
        canvas.setFillColor(SOFT)
        canvas.drawString(MARGIN + PADDING, 38, _printable(footer))
        canvas.drawRightString(LETTER[0] - MARGIN - PADDING, 38, f"Page {document.page}")

    SimpleDocTemplate(
        file,
        pagesize=LETTER,
        leftMargin=MARGIN,
        rightMargin=MARGIN,
        topMargin=48,
        bottomMargin=54,
        title=_printable(title),
        author=_printable(settings.EXCHANGE_NAME),
        subject=_printable(subject),
        creator="chxoffice",
        lang="en",
        initialFontName=PLAIN,
    ).build(list(story), foot, foot, SharingCanvas)
    return file.getvalue()


def head(title: str, line: str) -> Iterator[Flowable]:
    yield from lines(title, NAME)
    yield from lines(line, SMALL)
    yield HRFlowable(width="100%", thickness=0.8, color=SOFT, spaceBefore=6, spaceAfter=12)


def heading(text: str, style: ParagraphStyle = HEADING) -> Iterator[Flowable]:
    yield CondPageBreak(4 * style.leading)  # never alone at the foot of a page
    yield from lines(text, style)


def marked(runs: Iterable[tuple[str, str]], style: ParagraphStyle = BODY) -> Paragraph:
    """Added words are underlined, and deleted ones struck out in brackets."""
    _characters()
    broken = (
        (tag, "<br/>".join(escape(_printable(line)) for line in text.split("\n")))
        for tag, text in runs
    )
    return Paragraph(" ".join(MARKS[tag].format(text) for tag, text in broken), style)


def lines(text: str, style: ParagraphStyle, bullet: str | None = None) -> Iterator[Paragraph]:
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
