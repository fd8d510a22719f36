"""A whole case as one zip file, with all that its reader may see and no more.

It is made to be handed on, so even staff's has no internal notes.
"""

import tempfile
import zipfile
from collections.abc import Iterable, Iterator

from django.http import FileResponse
from django.template.loader import render_to_string

from chxoffice.tables import writing
from reviews.cases import pdf, procedure
from reviews.cases.case_file import CaseFile
from reviews.cases.letters import Letter


def download(case_file: CaseFile) -> FileResponse:
    file = tempfile.TemporaryFile()  # noqa: SIM115 - the response closes it
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, parts in _files(case_file):
            with archive.open(name, "w", force_zip64=True) as member:
                for part in parts:
                    member.write(part)
    file.seek(0)
    return FileResponse(file, as_attachment=True, filename=f"case-{case_file.case.pk}.zip")


def _files(case_file: CaseFile) -> Iterator[tuple[str, Iterable[bytes]]]:
    case, kind = case_file.case, procedure.of(case_file.case)
    facts = [("Title", case.title), ("Status", case.status), *kind.facts(case_file)]
    if symbols := case_file.symbols():
        facts.append(("Securities", ", ".join(symbols)))
    yield "case.csv", writing.csv(["fact", "value"], facts)
    timeline = [
        (e.at, e.actor if case_file.inside else "", e.text, e.rule) for e in case_file.timeline()
    ]
    yield "timeline.csv", writing.csv(["at", "by", "what", "rule"], timeline)
    if ballots := case_file.ballots():
        votes = [
            (ballot.pk, ballot.committee, vote.at, vote.user, vote.motion, vote.reasons)
            for ballot in reversed(ballots)
            for vote in ballot.votes.all()
        ]
        yield (
            "votes.csv",
            writing.csv(["ballot", "committee", "at", "by", "vote", "reasons"], votes),
        )
    for number, decision in enumerate(case_file.decisions(), 1):
        letter = Letter(case_file, decision)
        page = render_to_string("cases/decision_file.html", {"letter": letter})
        yield f"decisions/{number}.pdf", [pdf.render(letter)]
        yield f"decisions/{number}.html", [page.encode()]
    for paper in case_file.attachments():
        yield f"papers/{paper.pk}-{paper.name}", [bytes(paper.data)]
    yield from kind.archive_files(case_file)
