"""A whole case as one zip file, with all that its reader may see and no more."""

import tempfile
import zipfile
from collections.abc import Iterable, Iterator

from django.http import FileResponse
from django.template.loader import render_to_string

from chxoffice.tables import writing
from reviews.cases import procedure
from reviews.cases.reading import Reading


def download(reading: Reading) -> FileResponse:
    file = tempfile.TemporaryFile()  # noqa: SIM115 - the response closes it
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, parts in _files(reading):
            with archive.open(name, "w", force_zip64=True) as member:
                for part in parts:
                    member.write(part)
    file.seek(0)
    return FileResponse(file, as_attachment=True, filename=f"case-{reading.case.pk}.zip")


def _files(reading: Reading) -> Iterator[tuple[str, Iterable[bytes]]]:
    case, kind = reading.case, procedure.of(reading.case)
    facts = [("Title", case.title), ("Status", case.status), *kind.facts(reading)]
    yield "case.csv", writing.csv(["fact", "value"], facts)
    timeline = [
        (e.at, e.actor if reading.inside else "", e.text, e.rule) for e in reading.timeline()
    ]
    yield "timeline.csv", writing.csv(["at", "by", "what", "rule"], timeline)
    if ballots := reading.ballots():
        votes = [
            (ballot.pk, ballot.committee, vote.at, vote.user, vote.motion, vote.reasons)
            for ballot in reversed(ballots)
            for vote in ballot.votes.all()
        ]
        yield (
            "votes.csv",
            writing.csv(["ballot", "committee", "at", "by", "vote", "reasons"], votes),
        )
    for number, decision in enumerate(reading.decisions(), 1):
        page = render_to_string(
            "cases/decision_file.html", {"reading": reading, "decision": decision}
        )
        yield f"decisions/{number}.html", [page.encode()]
    for paper in reading.attachments():
        yield f"papers/{paper.pk}-{paper.name}", [bytes(paper.data)]
    yield from kind.archive_files(reading)
