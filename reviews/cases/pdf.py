"""A letter set as a PDF."""

from collections.abc import Iterator

from django.http import FileResponse
from reportlab.platypus import Flowable, HRFlowable, KeepTogether, PageBreak, Spacer

from chxoffice.ui import pdf
from reviews.cases.letters import Letter


def download(letter: Letter) -> FileResponse:
    return pdf.download(render(letter), letter.filename)


def render(letter: Letter) -> bytes:
    footer = f"{letter.reference} · {letter.copy}"
    return pdf.build(
        _story(letter), title=letter.reference, subject=letter.case.title, footer=footer
    )


def _story(letter: Letter) -> Iterator[Flowable]:
    yield from pdf.head(letter.exchange, " · ".join(letter.address))
    yield from pdf.lines(f"{letter.date}\n{letter.reference}", pdf.LINE)
    yield Spacer(0, 10)
    yield from pdf.lines("\n".join(letter.to), pdf.LINE)
    yield from pdf.lines(f"Decision: {letter.case.title}", pdf.SUBJECT)
    yield from pdf.lines(letter.warning, pdf.LEAD)
    for section in letter.sections:
        yield from pdf.heading(section.heading)
        yield from pdf.lines(section.lead, pdf.LEAD)
        for paragraph in section.paragraphs:
            yield from pdf.lines(paragraph, pdf.BODY)
        for number, point in enumerate(section.points, 1):
            yield from pdf.lines(point, pdf.POINT, f"{number}.")
    line = HRFlowable(width=210, thickness=0.6, color=pdf.SOFT, spaceAfter=3, hAlign="LEFT")
    signed = pdf.lines("\n".join(letter.signature), pdf.LINE)
    yield KeepTogether(
        [Spacer(0, 8), *pdf.lines("Sincerely,", pdf.LINE), Spacer(0, 28), line, *signed]
    )
    if letter.schedule:
        yield PageBreak()
        yield from pdf.lines("Schedule", pdf.SUBJECT)
        for item in letter.schedule:
            yield from pdf.lines(item, pdf.ITEM)
